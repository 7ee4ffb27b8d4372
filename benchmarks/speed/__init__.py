"""`make bench`: each measure beside its yardstick, taken in turns within one run."""
