"""Compiling a kernel with those that it calls, through Numba's public interface alone."""

from collections.abc import Callable, Collection
from inspect import get_annotations, isfunction
from types import FunctionType
from typing import Any

import numba
import numpy as np

from multicell.arrays import array_layout

Function = Callable[..., Any]

# Without `fastmath` no sum is reordered or fused, so the results do not depend on the processor.
OPTIONS: dict[str, Any] = {"error_model": "numpy"}
_dispatchers: dict[Function, Any] = {}


def compile_plainly(function: Function, kernels: Collection[Function]) -> Any:
    """Slower code than `machine_code` makes, for a Numba in which that module fails."""

    def compiled(callee: Function) -> Any:
        if callee not in _dispatchers:
            _dispatchers[callee] = numba.njit(**OPTIONS)(linked(callee, kernels, compiled))
        return _dispatchers[callee]

    return numba.njit(signature(function), **OPTIONS)(linked(function, kernels, compiled))


def linked(
    function: Function, kernels: Collection[Function], compiled: Callable[[Function], Any]
) -> Function:
    """A copy that calls compiled kernels. The module keeps the Python ones."""
    called = {name: compiled(callee) for name, callee in callees(function, kernels).items()}
    names = function.__globals__ | called
    return FunctionType(function.__code__, names, function.__name__, function.__defaults__)


def callees(function: Function, kernels: Collection[Function]) -> dict[str, Function]:
    found = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    return {name: each for name, each in found.items() if isfunction(each) and each in kernels}


def signature(function: Function) -> tuple[Any, ...]:
    parameters = (kind for name, kind in get_annotations(function).items() if name != "return")
    return tuple(map(_numba_type, parameters))


def _numba_type(annotation: Any) -> Any:
    if layout := array_layout(annotation):
        element = numba.from_dtype(np.dtype(layout.dtype))
        return numba.types.Array(element, layout.axes, "C", readonly=not layout.mutable)
    if issubclass(annotation, tuple):
        fields = [_numba_type(field) for field in get_annotations(annotation).values()]
        return numba.types.BaseTuple.from_types(fields, annotation)
    return numba.typeof(annotation())
