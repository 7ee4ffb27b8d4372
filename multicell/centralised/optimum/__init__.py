"""Problem P2, and the global optimum of problem P1 with bounds that prove it."""
