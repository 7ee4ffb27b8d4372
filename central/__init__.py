"""The coordinator: it answers the stations over the backhaul."""
