"""A run in one process that goes a slot at a time, and times each node."""

import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Any

from benchmarks.speed.ratios import seconds
from channel_server.planning import prepare
from channel_server.results import ResultWriter
from dvsinr.runs.in_process import InProcessDriver

SETTLING_SLOTS = 8


class Stepper:
    """Its first slots are taken at once, so that the sets have settled before any timing."""

    def __init__(self, keys: dict[str, Any], channels: Any = None) -> None:
        plugins = [name] if ":" in (name := keys.get("strategy", "")) else []
        self._folder = tempfile.TemporaryDirectory()
        self._slots = 0
        self.plan = prepare({"slots": 10**6} | keys, channels, plugins)
        self.writer = ResultWriter(self.plan, Path(self._folder.name), progress=self._count)
        self._driver = InProcessDriver(self.plan, self.writer, plugins)
        for _ in range(SETTLING_SLOTS):
            self.by_node()

    def by_node(self) -> dict[str, float]:
        """The seconds that each node takes over one more slot."""
        spent: dict[str, float] = defaultdict(float)
        slots = self._slots
        while self._slots == slots:
            receiver = self._driver.queue[0][1]
            spent[receiver] += seconds(self._driver.deliver)
        return spent

    def slot(self) -> float:
        return sum(self.by_node().values())

    def _count(self, slots: int) -> None:
        self._slots = slots
