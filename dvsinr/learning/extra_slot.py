"""An episode's run goes on into one more slot, whose start is the last observation."""

from collections.abc import Callable, Iterator
from copy import copy, deepcopy
from itertools import islice
from typing import Any

from channel_server.planning import Plan
from channel_server.results import MemoryRecorder
from multicell.arrays import ComplexArray
from multicell.model.deployment import Deployment


class OpenEndedPlan(Plan):
    """With the clusters and weights of the plan as it was, so that its own slots do not change."""

    def __init__(self, plan: Plan) -> None:
        vars(self).update(vars(plan))
        self._plan, self.slots = plan, plan.slots + 1
        if plan.source.slots == plan.slots:
            self.source = copy(plan.source)
            self.source.stream = self._with_last_twice  # type: ignore[method-assign]

    def refreshes(self, slot: int) -> bool:
        return slot < self._plan.slots and self._plan.refreshes(slot)

    def deployment(self, slot: int) -> Deployment:
        return self._plan.deployment(slot)

    def _with_last_twice(self) -> Iterator[ComplexArray]:
        for channels in islice(self._plan.source.stream(), self._plan.slots):
            yield channels
        yield channels


class EpisodeRecorder(MemoryRecorder):
    """Leaves the extra slot out. It runs to its end if no station is there to pause it."""

    def __init__(self, plan: Plan, on_slot: Callable[[dict[str, Any]], None]) -> None:
        super().__init__(plan, on_slot)
        self._last_slot = plan.slots - 1
        self._final: dict[str, Any] | None = None

    def record(self, outcome: Any) -> None:
        if outcome.slot <= self._last_slot:
            super().record(outcome)
        if outcome.slot == self._last_slot:
            self._final = self.figures()

    def figures(self) -> dict[str, Any]:
        return deepcopy(self._final or super().figures())
