"""`dvsinr export`: a run or a study as one MAT file, for MATLAB and Octave."""
