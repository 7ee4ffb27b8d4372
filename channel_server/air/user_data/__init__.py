"""How the terminals' data reaches the stations that send it: as bits, or as samples."""
