from signalling.transport.environment import import_asyncio_lightly, pause_collector, use_one_thread

if __name__ == "__main__":
    use_one_thread()
    pause_collector()
    import_asyncio_lightly()
    from central.program import main

    main()
