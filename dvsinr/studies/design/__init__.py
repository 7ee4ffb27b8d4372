"""What a study runs: its variants and seeds, checked, and the files that they need."""
