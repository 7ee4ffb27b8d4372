"""What the backhaul does to a message, and the account of it."""
