from signalling.transport.environment import start_role

if __name__ == "__main__":
    start_role("central")
