"""Checksums of the user's strategies, by which a resumed study knows that one was edited."""

import dis
import hashlib
import sys
from collections.abc import Collection, Iterator
from functools import cached_property
from pkgutil import resolve_name
from types import CodeType, FunctionType, ModuleType
from typing import Any

from dvsinr.studies.design.input_files import sources
from multicell.strategies.catalogue import BUILT_IN, installed

_CONSTANTS = (int, float, complex, str, bytes, type(None))


def fingerprints(strategies: Collection[str]) -> dict[str, str]:
    """A SHA-256 for each source file, or class of the user's script. All are already imported."""
    texts: dict[str, bytes] = {}
    for name in (name for name in strategies if name not in BUILT_IN):
        target = name if ":" in name else installed()[name]
        module = target.partition(":")[0]
        texts |= sources(module, installed_too=True)
        if module == "__main__":
            reader = _ScriptReader()
            texts[name] = "\n".join(reader.read(resolve_name(target))).encode()
            for used in reader.modules:
                if used.partition(".")[0] not in sys.stdlib_module_names:
                    texts |= sources(used)
    return {name: hashlib.sha256(text).hexdigest() for name, text in sorted(texts.items())}


class _ScriptReader:
    """Follows a class to the script's functions and constants that it uses.

    The script's text would not do: a notebook has none, and `resume=True` is an edit to it.
    Lists and other containers that can change are left out, since a run may well fill them.

    Attributes:
        modules: the other modules that it met.
    """

    def __init__(self) -> None:
        self.modules: set[str] = set()
        self._seen: list[Any] = []

    def read(self, thing: Any) -> Iterator[str]:
        if isinstance(thing, _CONSTANTS):
            yield repr(thing)
        elif isinstance(thing, frozenset):
            yield from sorted("\n".join(self.read(member)) for member in thing)
        else:
            for part in self._parts(thing):
                yield from self.read(part)

    def _parts(self, thing: Any) -> tuple[Any, ...]:
        match thing:
            case tuple():
                return thing
            case CodeType():
                return thing.co_code, thing.co_names, thing.co_consts
            case property():
                return thing.fget, thing.fset
            case cached_property():
                return (thing.func,)
            case ModuleType():
                self.modules.add(thing.__name__)
            case _ if any(thing is each for each in self._seen):
                pass
            case type() | FunctionType():
                self._seen.append(thing)
                if thing.__module__ == "__main__":
                    return _definition(thing)
                self.modules.add(thing.__module__)
                return (thing.__qualname__,)
            case _ if callable(thing) or isinstance(thing, classmethod):
                self._seen.append(thing)
                return (getattr(thing, "__wrapped__", None),)
        return ()


def _definition(thing: type | FunctionType) -> tuple[Any, ...]:
    if isinstance(thing, type):
        members = [item for item in vars(thing).items() if item[0] != "__firstlineno__"]
        return thing.__bases__, *members
    used = [thing.__globals__.get(name) for name in _global_names(thing.__code__)]
    used += [*(thing.__kwdefaults__ or {}).items(), getattr(thing, "__wrapped__", None)]
    return thing.__code__, thing.__defaults__, *used


def _global_names(code: CodeType) -> Iterator[str]:
    """`co_names` has the attributes too, and `view.slot` is not the script's `slot`."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _global_names(inner)
