"""Strategies that the user passes as classes: their names, and their copies for other processes."""

import inspect
import site
import sys
import sysconfig
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from channel_server import ScenarioError
from multicell import CentralStrategy, StationHalf, Strategy
from multicell.strategies.catalogue import (
    BUILT_IN,
    StrategyClass,
    UnknownStrategyError,
    checked_class,
)

OUR_PACKAGES = {"multicell", "signalling", "bs_node", "central", "channel_server", "dvsinr"}


class ClassNames:
    """Puts names in place of classes, since scenarios, results and messages hold only text.

    Attributes:
        classes: the user's classes that it has met, by name.
    """

    def __init__(self) -> None:
        self.classes: dict[str, StrategyClass] = {}

    def named(self, value: Any) -> Any:
        """A copy in which each class, as a key or a value, has become its name."""
        if isinstance(value, Mapping):
            return {self.named(key): self.named(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            items = [self.named(item) for item in value]
            return items if isinstance(value, list) else tuple(items)
        if isinstance(value, Strategy | StationHalf | CentralStrategy):
            kind = type(value).__name__
            raise ScenarioError(
                f"pass the class {kind} itself, and not an instance. Its constructor's arguments "
                f'go in {{"options": {{{kind}: {{...}}}}}}.'
            )
        return self._name(value) if isinstance(value, type) else value

    def _name(self, kind: type) -> str:
        name = f"{kind.__module__}:{kind.__qualname__}"
        if not is_importable(kind):
            name = f"__main__:{kind.__name__}"
        for built_in, target in BUILT_IN.items():
            if target == name:
                return built_in
        try:
            checked = checked_class(kind.__name__, kind)
        except UnknownStrategyError as error:
            raise ScenarioError(f"{error}.") from None
        if inspect.isabstract(checked):
            missing = ", ".join(sorted(checked.__abstractmethods__))
            raise ScenarioError(f'"{kind.__name__}" is no whole strategy: it lacks {missing}.')
        if self.classes.setdefault(name, checked) is not kind:
            raise ScenarioError(
                f'two different classes are both called "{kind.__name__}". Give each its own '
                "__name__. In a notebook, one of them may be left from an earlier run of its cell."
            )
        return name


def is_importable(thing: Any) -> bool:
    """Whether another process finds this class or function by its module and name."""
    with suppress(Exception):
        name = f"{thing.__module__}:{thing.__qualname__}"
        return thing.__module__ != "__main__" and inspect.unwrap(resolve_name(name)) is (
            inspect.unwrap(thing)
        )
    return False


def is_installed(path: Path) -> bool:
    """Whether a file or a folder is Python's own or a package's, and not the user's."""
    folders = *site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")
    return any(path.is_relative_to(folder) for folder in folders)


def own_modules(kind: StrategyClass) -> set[str]:
    """The user's modules in which a class and its bases are defined."""
    both_halves = *kind.__mro__, *getattr(getattr(kind, "coordinator", None), "__mro__", ())
    found = set()
    for name in {each.__module__ for each in both_halves}:
        package, file = name.partition(".")[0], getattr(sys.modules.get(name), "__file__", None)
        if file and package not in OUR_PACKAGES and not is_installed(Path(file)):
            found.add(name)
    return found - {"__main__"}


def pickled(name: str, kind: StrategyClass) -> bytes:
    """The class as it is now, so that an attribute which was set after its import goes with it."""
    import cloudpickle

    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[module] for module in own_modules(kind) - registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(kind))
    except Exception as error:
        by_name = f', name the class as "{name}"' * is_importable(kind)
        raise ScenarioError(
            f'the class "{kind.__name__}" cannot be sent to other processes: {error}. Create that '
            f"object in the constructor{by_name}, or pass in_process=True."
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
