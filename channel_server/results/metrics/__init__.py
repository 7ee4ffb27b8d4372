"""From slots to the means, percentiles and totals of a run."""
