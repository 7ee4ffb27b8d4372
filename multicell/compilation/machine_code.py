"""All that touches Numba: compiling a function, storing its machine code, and loading it.

Numba's own cache does not serve here. It misses an edit to a function that the cached one calls,
cannot be read from a read-only folder, and sets up the whole compiler, with SciPy's BLAS, before
it loads anything. So we store what that cache stores, through `CompileResult`'s private methods.
"""

import hashlib
import logging
import pickle
from collections.abc import Callable, Collection
from functools import cache
from inspect import get_annotations, isfunction
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from multicell.arrays import array_layout
from multicell.compilation.vector_instructions import INTRINSICS

log = logging.getLogger(__name__)

Function = Callable[..., Any]

# Without `fastmath` no sum is reordered or fused, so the results do not depend on the processor.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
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
    parameters = (kind for name, kind in get_annotations(function).items() if name != "return")
    signature = tuple(map(_numba_type, parameters))
    return numba.njit(signature, **_OPTIONS)(_linked(function, kernels))


def _linked(function: Function, kernels: Collection[Function]) -> Function:
    """A copy that calls compiled kernels. The module keeps the Python ones."""
    names = dict(function.__globals__)
    for name, callee in _callees(function, kernels).items():
        if intrinsic := INTRINSICS.get(f"{callee.__module__}.{callee.__name__}"):
            _dispatchers[callee] = intrinsic
        elif callee not in _dispatchers:
            # Counting the references to each row that is passed would take most of the time.
            allocates = _allocates(callee, kernels)
            options = {"no_cpython_wrapper": True, "_nrt": allocates, "forceinline": not allocates}
            _dispatchers[callee] = numba.njit(**_OPTIONS, **options)(_linked(callee, kernels))
        names[name] = _dispatchers[callee]
    return FunctionType(function.__code__, names, function.__name__, function.__defaults__)


def _callees(function: Function, kernels: Collection[Function]) -> dict[str, Function]:
    found = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    return {name: each for name, each in found.items() if isfunction(each) and each in kernels}


def _allocates(function: Function, kernels: Collection[Function]) -> bool:
    """Numba refuses to compile a kernel that makes an array in any other way."""
    return not {"empty", "zeros"}.isdisjoint(function.__code__.co_names) or any(
        _allocates(callee, kernels) for callee in _callees(function, kernels).values()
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


def _numba_type(annotation: Any) -> Any:
    if layout := array_layout(annotation):
        element = numba.from_dtype(np.dtype(layout.dtype))
        return numba.types.Array(element, layout.axes, "C", readonly=not layout.mutable)
    if issubclass(annotation, tuple):
        fields = [_numba_type(field) for field in get_annotations(annotation).values()]
        return numba.types.BaseTuple.from_types(fields, annotation)
    return numba.typeof(annotation())
