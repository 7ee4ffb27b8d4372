"""Virtual time: the instants of a slot, and what a slow backhaul does to a message."""
