"""The coordinator: its state machine and its shell."""
