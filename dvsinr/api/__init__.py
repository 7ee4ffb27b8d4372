"""What Python calls: `run`, `compare` and `sweep`, and the results that they return."""
