"""report.html and its figures, for a run and for a study."""
