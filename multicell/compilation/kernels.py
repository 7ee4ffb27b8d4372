"""The decorators that mark a function for compilation."""

import threading
from collections.abc import Callable
from functools import update_wrapper
from inspect import get_annotations
from pathlib import Path
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

from multicell.arrays import array_layout
from multicell.compilation.cache import (
    compile_kernels,
    compiled_folder,
    error_line,
    jit_disabled,
    warn_of_numba,
)

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

KERNELS: list[Callable[..., Any]] = []
ENTRY_KERNELS: list["EntryKernel[..., Any]"] = []
_loading = threading.RLock()


def kernel(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """A function for other kernels to call. Called from Python, it runs as Python."""
    KERNELS.append(function)
    return function


def entry_kernel(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """A function for Python to call, by position. Its annotations are its one signature.

    They are `bool`, `int`, `float`, array types such as `Float2D`, and named tuples of those.
    No index is checked, so the function or its caller must check the arrays' shapes.
    """
    ENTRY_KERNELS.append(entry := EntryKernel(function))
    return update_wrapper(entry, function)


def long_loops(function: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Marks an entry kernel whose loops are long enough to be worth vectorising."""
    assert isinstance(function, EntryKernel)
    function.long_loops = True
    return function


def load_kernels() -> None:
    """Load the kernels of the modules imported so far, so that no slot's time includes that.

    It never compiles, and so is safe where a peer waits with a deadline.
    """
    waiting = [entry for entry in ENTRY_KERNELS if not entry.loaded]
    if waiting and (folder := compiled_folder()):
        for entry in waiting:
            entry.load(folder)


class EntryKernel(Generic[Arguments, Answer]):
    """Calls a function's machine code, which it loads on first use."""

    def __init__(self, function: Callable[Arguments, Answer]) -> None:
        self.function = function
        self.file_name = f"{function.__module__}.{function.__name__}.pickle"
        self.long_loops = False
        self.loaded = jit_disabled()
        self._run: Callable[..., Answer] = function if self.loaded else self._first_call

    def __call__(self, *arguments: Arguments.args, **_: Arguments.kwargs) -> Answer:
        try:
            return self._run(*arguments)
        except TypeError:
            pass
        return self._run(*map(_converted, arguments, get_annotations(self.function).values()))

    def load(self, folder: Path | None) -> None:
        """Without a folder it is compiled here, for this process alone."""
        with _loading:
            if not self.loaded:
                self._run, self.loaded = self._dispatcher(folder), True

    def _dispatcher(self, folder: Path | None) -> Any:
        from multicell.compilation.linking import compile_plainly

        try:
            from multicell.compilation import machine_code

            stored = folder and machine_code.load(self.function, folder / self.file_name)
            return stored or machine_code.compile_function(self.function, KERNELS)
        except Exception as error:
            # A fault of the kernel's own is raised again here.
            plain = compile_plainly(self.function, KERNELS)
            warn_of_numba(error_line(error))
            return plain

    def _first_call(self, *arguments: Any) -> Answer:
        self.load(compile_kernels())
        return self._run(*arguments)


def _converted(value: Any, annotation: Any) -> Any:
    """An array of another type or memory order is copied, unless the kernel writes to it."""
    layout = array_layout(annotation)
    if layout is None or layout.mutable:
        return value
    return np.require(value, layout.dtype, ["C_CONTIGUOUS", "ALIGNED", "ENSUREARRAY"])
