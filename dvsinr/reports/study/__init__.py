"""The report on a comparison or a sweep, and its figures."""
