from signalling.environment import use_one_thread

if __name__ == "__main__":
    use_one_thread()
    from channel_server.program import main

    main()
