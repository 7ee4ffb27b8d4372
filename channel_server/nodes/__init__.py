"""Which nodes are connected, and whether they are still alive."""
