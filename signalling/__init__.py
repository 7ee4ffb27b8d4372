"""Messages, their codec, ZeroMQ links, the backhaul model and the ledger."""
