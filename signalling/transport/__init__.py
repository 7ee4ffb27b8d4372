"""Real sockets and processes: ZeroMQ links, their keys, and the driver that runs a machine."""
