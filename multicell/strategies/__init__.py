"""The built-in strategies. `catalogue` finds one by its name."""
