"""All nodes must run the same kind of strategy, or a result would depend on who joined last."""

from collections.abc import Mapping
from typing import Any

from signalling.clock import node_name


class Agreement:
    """
    Attributes:
        values: what has been said so far, by name.
    """

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}
        self._sources: dict[str, int | None] = {}

    def objection(self, node: int | None, values: Mapping[str, Any]) -> str | None:
        """If there is none, the values hold from now on. The node None is the channel server."""
        for name, value in values.items():
            if (known := self.values.get(name, value)) != value:
                first, second = sorted(
                    f"{'the channel server' if who is None else node_name(who)} has {what!r}"
                    for who, what in [(self._sources[name], known), (node, value)]
                )
                return (
                    f"the nodes disagree on the strategy's {name}: {first}, but {second}. "
                    "It must be the same in all of them."
                )
        self._sources = dict.fromkeys(values, node) | self._sources
        self.values |= values
        return None
