"""`dvsinr inspect`: the only place where a variable or an axis is guessed."""
