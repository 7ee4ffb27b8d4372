"""Joint transmission beside its baselines."""
