"""Strategies that the user passes as classes: the names that stand for them."""

import inspect
from collections.abc import Mapping
from typing import Any

from channel_server import ScenarioError
from dvsinr.runs.user_code import is_importable
from multicell.strategies.catalogue import (
    BUILT_IN,
    StrategyClass,
    UnknownStrategyError,
    checked_class,
)
from multicell.strategy import AnyStrategy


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
        if isinstance(value, AnyStrategy):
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
