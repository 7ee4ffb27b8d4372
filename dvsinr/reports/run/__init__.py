"""The report on a single run, and its figures."""
