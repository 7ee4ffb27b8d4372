"""The user's own strategy that a scenario names, and where Python may find it."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from channel_server.scenario import ScenarioSource, strategy_name
from multicell.strategies.catalogue import BUILT_IN


@dataclass(frozen=True)
class Plugins:
    """The user chose the scenario, so the strategy in it counts as named on the command line.

    Attributes:
        folders: searched for its module: the scenario's own, and the working directory.
    """

    names: tuple[str, ...] = ()
    folders: tuple[Path, ...] = ()

    @classmethod
    def of(cls, keys: Mapping[str, Any], source: ScenarioSource) -> "Plugins":
        name = strategy_name(keys.get("strategy"))
        if not isinstance(name, str) or name in BUILT_IN or ":" not in name:
            return cls()
        beside = [Path(source).resolve().parent] if isinstance(source, str | os.PathLike) else []
        return cls((name,), (*beside, Path.cwd()))

    @contextmanager
    def importable(self) -> Iterator[None]:
        added = [str(folder) for folder in dict.fromkeys(self.folders)]
        sys.path.extend(added)
        try:
            yield
        finally:
            for folder in added:
                del sys.path[len(sys.path) - 1 - sys.path[::-1].index(folder)]
