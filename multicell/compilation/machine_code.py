"""What needs Numba's internals: compiling fast code, storing it, and loading it.

Numba's own cache does not serve here. It misses an edit to a function that the cached one calls,
cannot be read from a read-only folder, and sets up the whole compiler, with SciPy's BLAS, before
it loads anything. So we store what that cache stores, through `CompileResult`'s private methods.
"""

import hashlib
import logging
import pickle
from collections.abc import Collection
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from multicell.compilation.linking import OPTIONS, Function, callees, linked, signature
from multicell.compilation.vector_instructions import INTRINSICS

log = logging.getLogger(__name__)

_OPTIONS = OPTIONS | {"no_cfunc_wrapper": True}
_DIGEST_BYTES = 32
_dispatchers: dict[Function, Any] = {}


def tune_for(long_loops: bool) -> None:
    """It changes the compiler for the whole process, so only a worker may call it.

    Most loops run over a few antennas, where unrolling and vectorising would double their time.
    """
    numba.config.LOOP_VECTORIZE = long_loops
    _stop_unrolling()


@cache
def _stop_unrolling() -> None:
    llvm.set_option("", "-unroll-runtime=false")


def compile_function(function: Function, kernels: Collection[Function]) -> Any:
    """Numba's dispatcher for the one signature. `kernels` are the functions that it may call."""

    def compiled(callee: Function) -> Any:
        if intrinsic := INTRINSICS.get(f"{callee.__module__}.{callee.__name__}"):
            return intrinsic
        if callee not in _dispatchers:
            # Counting the references to each row that is passed would take most of the time.
            allocates = _allocates(callee, kernels)
            options = {"no_cpython_wrapper": True, "_nrt": allocates, "forceinline": not allocates}
            copy = linked(callee, kernels, compiled)
            _dispatchers[callee] = numba.njit(**_OPTIONS, **options)(copy)
        return _dispatchers[callee]

    return numba.njit(signature(function), **_OPTIONS)(linked(function, kernels, compiled))


def _allocates(function: Function, kernels: Collection[Function]) -> bool:
    """Numba refuses to compile a kernel that makes an array in any other way."""
    return not {"empty", "zeros"}.isdisjoint(function.__code__.co_names) or any(
        _allocates(callee, kernels) for callee in callees(function, kernels).values()
    )


def store(dispatcher: Any, path: Path) -> None:
    (result,) = dispatcher.overloads.values()
    if result.library.has_dynamic_globals:
        raise ValueError(f"{path.stem} holds an address, and so cannot run in another process")
    content = serialize.dumps(result._reduce())
    path.write_bytes(hashlib.sha256(content).digest() + content)


def load(function: Function, path: Path) -> Any:
    """The dispatcher, or None if the file is missing or damaged."""
    try:
        stored = path.read_bytes()
    except OSError:
        stored = b""
    digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
    if hashlib.sha256(content).digest() != digest:
        log.warning(
            "%s is missing or damaged, so it is compiled again in each run. Delete its folder.",
            path,
        )
        return None
    dispatcher = numba.njit(**_OPTIONS)(function)
    rtsys.initialize(dispatcher.targetctx)
    dispatcher.add_overload(CompileResult._rebuild(dispatcher.targetctx, *pickle.loads(content)))
    dispatcher.disable_compile()
    return dispatcher
