"""One run: in this process or in many, and its results read back."""
