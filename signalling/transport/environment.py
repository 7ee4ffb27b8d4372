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


def start_role(package: str) -> None:
    """Import its `program`, and run it."""
    use_one_thread()
    # Until `run_role`. Imports make many objects and hardly any garbage.
    gc.disable()
    if "ssl" not in sys.modules:
        # asyncio without its optional TLS support, which no node uses and which takes 5 MB in each.
        sys.modules["ssl"] = None  # type: ignore[assignment]
        import_module("asyncio")
        del sys.modules["ssl"]
    import_module(f"{package}.program").main()
