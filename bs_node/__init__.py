"""A base station: it knows its own channels, and turns them into beams."""
