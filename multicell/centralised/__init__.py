"""Algorithms that need all stations' channels."""
