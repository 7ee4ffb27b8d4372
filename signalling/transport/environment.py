"""The setting of a node's process, which is made before its main imports."""

import gc
import os
import sys
from importlib import import_module

# If this is set, a node ends when its standard input does. The launcher holds the other end.
END_WITH_LAUNCHER = "DVSINR_LIFELINE"
# Many nodes share a machine, so each runs one BLAS thread.
ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def use_one_thread() -> None:
    """It takes effect only before NumPy is imported."""
    os.environ.update(ONE_THREAD)


def pause_collector() -> None:
    """Until `resume_collector`. Imports make many objects and hardly any garbage."""
    gc.disable()


def resume_collector() -> None:
    """What exists by now is never visited again, which also makes the exit quick."""
    gc.freeze()
    gc.enable()


def import_asyncio_lightly() -> None:
    """Without its optional TLS support, which no node uses and which takes 5 MB in each."""
    if "ssl" not in sys.modules:
        sys.modules["ssl"] = None  # type: ignore[assignment]
        try:
            import_module("asyncio")
        finally:
            del sys.modules["ssl"]
