"""One slot: the CSI goes out, the nodes take their steps, and the beams are scored."""
