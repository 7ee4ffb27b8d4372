"""Algorithms that need only one station's channels."""
