"""The environment variables of a node's process."""

import os

# If this is set, a node ends when its standard input does. The launcher holds the other end.
LIFELINE = "DVSINR_LIFELINE"
# Many nodes share a machine, so each runs one BLAS thread.
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def use_one_thread() -> None:
    """It takes effect only before NumPy is imported."""
    os.environ.update(ONE_THREAD)
