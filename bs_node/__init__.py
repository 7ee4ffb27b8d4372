"""A base station: its state machine and its shell."""
