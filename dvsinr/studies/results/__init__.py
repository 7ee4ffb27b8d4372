"""What a study comes to: its files, and the estimates over drops."""
