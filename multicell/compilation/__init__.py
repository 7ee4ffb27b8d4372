"""Kernels: functions in plain loops, which Numba compiles once for an installation.

Importing this package does not import Numba. The first use of a kernel does.
"""

from multicell.compilation.cache import CompilationError, compile_kernels
from multicell.compilation.kernels import entry_kernel, kernel, load_kernels, long_loops

__all__ = [
    "CompilationError",
    "compile_kernels",
    "entry_kernel",
    "kernel",
    "load_kernels",
    "long_loops",
]
