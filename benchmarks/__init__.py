"""Measurements of speed, memory and rates. Each module runs with `python -m`."""
