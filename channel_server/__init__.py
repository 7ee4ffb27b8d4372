"""The air: the scenario, the true channels, the scorer and the result files."""
