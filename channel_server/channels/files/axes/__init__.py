"""What each axis of a variable means: in its arrays, in its cells, and in its delays."""
