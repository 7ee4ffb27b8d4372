"""What a class of the user's consists of, so that a resumed study knows that it was edited."""

import dis
import hashlib
import logging
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from dvsinr.runs.strategy_classes import is_importable

_CONSTANTS = (int, float, complex, str, bytes, type(None))
# These change when a class is only moved, copied or used.
_INCIDENTAL = ("__firstlineno__", "__slotnames__", "_abc_impl")


class Definition:
    """Follows a class to the functions and the values that it uses.

    A script's text would not do: a notebook has none, `resume=True` is an edit to it, and trained
    weights are not in it.

    Args:
        inside: the modules to follow it into, besides the script.
        with_state: False leaves out lists, arrays and other objects that a run may change.

    Attributes:
        digest: a SHA-256.
        modules: the other modules that it met.
    """

    def __init__(self, kind: Any, inside: Collection[str] = (), *, with_state: bool) -> None:
        self.modules: set[str] = set()
        self._inside, self._with_state = inside, with_state
        self._within: set[int] = set()
        self._known: dict[int, tuple[Any, bytes]] = {}
        self.digest = self._digest(kind).hex()

    def _digest(self, thing: Any) -> bytes:
        if isinstance(thing, _CONSTANTS):
            return hashlib.sha256(repr(thing).encode()).digest()
        if id(thing) in self._within:
            return b"itself"
        if id(thing) not in self._known:
            self._within.add(id(thing))
            parts = [self._digest(part) for part in self._parts(thing)]
            self._within.remove(id(thing))
            ordered = sorted(parts) if isinstance(thing, set | frozenset) else parts
            # The thing is kept, or another could take its id.
            self._known[id(thing)] = thing, hashlib.sha256(b"".join(ordered)).digest()
        return self._known[id(thing)][1]

    def _parts(self, thing: Any) -> Collection[Any]:
        match thing:
            case tuple() | frozenset():
                return thing
            case CodeType():
                self.modules.update(_operands(thing, "IMPORT_NAME"))
                return thing.co_code, thing.co_names, thing.co_consts
            case CellType():
                with suppress(ValueError):
                    return (thing.cell_contents,)
            case property():
                return thing.fget, thing.fset
            case cached_property():
                return (thing.func,)
            case ModuleType():
                self.modules.add(thing.__name__)
            case type() | FunctionType():
                if thing.__module__ in self._inside or not is_importable(thing):
                    return _members(thing)
                self.modules.add(thing.__module__)
                return (thing.__qualname__,)
            case _ if hasattr(thing, "__wrapped__"):
                return (thing.__wrapped__,)
            case _ if self._with_state:
                return _state(thing)
        return ()


def _members(thing: type | FunctionType) -> tuple[Any, ...]:
    if isinstance(thing, type):
        return thing.__bases__, *sorted(m for m in vars(thing).items() if m[0] not in _INCIDENTAL)
    used = [thing.__globals__.get(name) for name in _operands(thing.__code__, "LOAD_GLOBAL")]
    used += [*(thing.__kwdefaults__ or {}).items(), getattr(thing, "__wrapped__", None)]
    return thing.__code__, thing.__defaults__, thing.__closure__, *used


def _state(thing: Any) -> Collection[Any]:
    """An object's content, as pickle would take it apart."""
    match thing:
        case list() | set():
            return thing
        case Mapping():
            return [*thing.items()]
        case np.ndarray() if not thing.dtype.hasobject:
            return thing.shape, thing.dtype.str, hashlib.sha256(thing.tobytes()).digest()
        case logging.Logger():
            return ()
    with suppress(Exception):
        # A tensor's pickle holds its address in memory.
        return (thing.tolist(),)
    with suppress(Exception):
        return [[*part] if isinstance(part, Iterator) else part for part in thing.__reduce_ex__(4)]
    return ()


def _operands(code: CodeType, operation: str) -> Iterator[str]:
    """`co_names` has the attributes too, and `view.slot` is not the script's `slot`."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == operation)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _operands(inner, operation)
