"""The user's own strategies that a run may load, and where Python finds them."""

import os
import pickle
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from channel_server.scenario import ScenarioSource, strategy_name
from multicell.strategies.catalogue import BUILT_IN, StrategyClass


@dataclass(frozen=True)
class Plugins:
    """The user chose the scenario, so the strategy in it counts as named on the command line.

    Attributes:
        folders: searched for its module: the scenario's own, and the working directory.
        classes: those that the user passed as such, by name.
        pickles: the same, on their way to another process.
    """

    names: tuple[str, ...] = ()
    folders: tuple[Path, ...] = ()
    classes: Mapping[str, StrategyClass] = field(default_factory=dict)
    pickles: Mapping[str, bytes] = field(default_factory=dict)

    @classmethod
    def of(
        cls, strategies: Iterable[Any], source: ScenarioSource, classes: Mapping[str, StrategyClass]
    ) -> "Plugins":
        given = [name for name in map(strategy_name, strategies) if isinstance(name, str)]
        names = tuple(name for name in given if name not in BUILT_IN)
        if not names:
            return cls()
        beside = [Path(source).resolve().parent] if isinstance(source, str | os.PathLike) else []
        used = {name: classes[name] for name in names if name in classes}
        return cls(names, (*beside, Path.cwd()), used)

    def portable(self) -> "Plugins":
        """For other processes. Raises ScenarioError if a class cannot be pickled."""
        if not self.classes:
            return self
        from dvsinr.runs.class_pickle import pickled

        pickles = {name: pickled(name, kind) for name, kind in self.classes.items()}
        return replace(self, classes={}, pickles=pickles)

    @contextmanager
    def importable(self) -> Iterator[dict[str, StrategyClass | None]]:
        """The `plugins` of `find_strategy`, which can be loaded within this block."""
        added = [str(folder) for folder in dict.fromkeys(self.folders)]
        sys.path.extend(added)
        try:
            unpickled = {name: pickle.loads(data) for name, data in self.pickles.items()}
            yield {**dict.fromkeys(self.names), **self.classes, **unpickled}
        finally:
            for folder in added:
                del sys.path[len(sys.path) - 1 - sys.path[::-1].index(folder)]
