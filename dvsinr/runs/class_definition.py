"""What a class of the user's consists of: the code and the values that decide what it does."""

import dis
import hashlib
import logging
import sys
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import cached_property
from types import CellType, CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from dvsinr.runs.user_code import is_importable, is_users

_CONSTANTS = (int, float, complex, str, bytes, type(None))
# These change when a class is only moved, copied or used, or its annotations are read.
_INCIDENTAL = (
    "__firstlineno__",
    "__slotnames__",
    "_abc_impl",
    "__annotations__",
    "__annotations_cache__",
    "__annotate_func__",
)


class Definition:
    """Follows a class to the functions and the values that it uses.

    A script's text would not do: a notebook has none, `resume=True` is an edit to it, and trained
    weights are not in it.

    Args:
        with_state: False leaves out lists, arrays and other objects that a run may change.

    Attributes:
        digest: a SHA-256.
        modules: all that it met, or that its code imports.
        followed: those of the user's that it went into, other than the script.
    """

    def __init__(self, kind: Any, *, with_state: bool) -> None:
        self.modules: set[str] = set()
        self.followed: set[str] = set()
        self._with_state = with_state
        self._within: set[int] = set()
        self._known: dict[int, tuple[Any, bytes]] = {}
        self.digest = self._digest(kind).hex()

    def _digest(self, thing: Any) -> bytes:
        if type(thing) in _CONSTANTS:
            return hashlib.sha256(repr(thing).encode()).digest()
        if id(thing) in self._within:
            return b"itself"
        if id(thing) not in self._known:
            self._within.add(id(thing))
            parts = [self._digest(part) for part in self._parts(thing)]
            if isinstance(thing, set | frozenset):
                parts.sort()
            if is_users(type(thing).__module__):
                parts.append(self._digest(type(thing)))
            self._within.remove(id(thing))
            # The thing is kept, or another could take its id.
            self._known[id(thing)] = thing, hashlib.sha256(b"".join(parts)).digest()
        return self._known[id(thing)][1]

    def _parts(self, thing: Any) -> Collection[Any]:
        match thing:
            case int() | float() | complex() | str() | bytes():
                return (repr(thing),)
            case tuple() | frozenset():
                return thing
            case CodeType():
                self.modules.update(_operands(thing, "IMPORT_NAME"))
                return thing.co_code, thing.co_names, thing.co_consts
            case MethodType():
                return thing.__func__, thing.__self__
            case property():
                return thing.fget, thing.fset
            case cached_property():
                return (thing.func,)
            case ModuleType():
                self._meet(thing.__name__)
            case type() | FunctionType():
                builtin = thing.__module__ == "builtins"
                if self._meet(thing.__module__) or not (builtin or is_importable(thing)):
                    return _members(thing)
                return (thing.__qualname__,)
            case _ if hasattr(thing, "__wrapped__"):
                return (thing.__wrapped__,)
            case _ if self._with_state:
                return _state(thing)
        return ()

    def _meet(self, module: str) -> bool:
        """Whether it is the user's."""
        users = is_users(module)
        if module in sys.modules and module != "__main__":
            self.modules.add(module)
            self.followed.update([module] * users)
        return users


def _members(thing: type | FunctionType) -> tuple[Any, ...]:
    attributes = sorted(item for item in vars(thing).items() if item[0] not in _INCIDENTAL)
    if isinstance(thing, type):
        return thing.__bases__, *attributes
    code = thing.__code__
    used = [thing.__globals__.get(name) for name in _operands(code, "LOAD_GLOBAL")]
    used += [*(thing.__defaults__ or ()), *(thing.__kwdefaults__ or {}).values()]
    used += map(_content, thing.__closure__ or ())
    names = [*_operands(code, "LOAD_ATTR", "LOAD_METHOD")]
    # The list grows as it is read, so that package.settings.GAIN is reached too.
    modules = [each for each in used if isinstance(each, ModuleType)]
    for module in modules:
        values = [vars(module).get(name) for name in names] if is_users(module.__name__) else []
        modules += [each for each in values if isinstance(each, ModuleType) and each not in modules]
        used += values
    return code, *attributes, *used


def _content(cell: CellType) -> Any:
    with suppress(ValueError):
        return cell.cell_contents


def _state(thing: Any) -> Collection[Any]:
    """An object's content, as pickle would take it apart."""
    # NumPy's global generator, which SciPy's distributions hold, differs in every process.
    if isinstance(thing, logging.Logger) or thing is getattr(np.random.random, "__self__", None):
        return ()
    match thing:
        case list() | set():
            return thing
        case MappingProxyType():
            return [*thing.items()]
        case np.ndarray() if type(thing) is np.ndarray and not thing.dtype.hasobject:
            return thing.shape, thing.dtype.str, hashlib.sha256(thing.tobytes()).digest()
    with suppress(Exception):
        if hasattr(thing, "__dlpack__"):
            # A tensor's pickle holds its address in memory.
            return (thing.tolist(),)
        return [[*part] if isinstance(part, Iterator) else part for part in thing.__reduce_ex__(4)]
    return ()


def _operands(code: CodeType, *operations: str) -> Iterator[str]:
    """`co_names` mixes them, and `view.slot` is not the script's `slot`."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in operations)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _operands(inner, *operations)
