"""One reader for each file format. `detection` tells them apart by content."""
