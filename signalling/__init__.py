"""How the nodes talk: messages, exchanges, virtual time, the backhaul model and ZeroMQ."""
