"""Calls a strategy, and refuses an answer that breaks the interface."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from multicell.agent.strategy import Agent
from multicell.arrays import BoolArray, FloatArray, frozen
from multicell.model.audit import are_admissible
from multicell.model.cell import empty_sets
from multicell.model.sinr import Streams
from multicell.quantised import Quantised
from multicell.station.local_weights import LocalWeights
from multicell.strategy import Reports, Strategy, StrategyError, View

MAX_SHARED_VALUES = 4096


class CheckedStrategy:
    """A station with nobody to serve is silent, and its strategy is not asked."""

    def __init__(self, strategy: Strategy, weights: LocalWeights) -> None:
        self.strategy = strategy
        self._cell, self._backlog = weights.cell, weights.backlog
        self._shares = getattr(strategy.share, "__func__", None) is not Strategy.share
        self._agent = strategy if isinstance(strategy, Agent) else None

    def begin(self, view: Callable[[], View], reports: Reports | None) -> None:
        if self._agent is not None:
            self._agent.begin(view(), reports)
        elif reports is not None:
            self.strategy.hear(reports)

    def schedule(self, view: View) -> BoolArray:
        """Without the terminals whose queues are empty."""
        if self._backlog.empty:
            return empty_sets(self._cell)
        scheduled = checked_array(
            "schedule", self.strategy.schedule(view), "b", view.scheduled.shape
        )
        self._refuse(scheduled > self._cell.servable, "schedule() chose", "is outside D_j")
        return frozen(np.logical_and(scheduled, self._backlog.waiting, order="C"))

    def allocate(self, view: View) -> FloatArray:
        if self._backlog.empty:
            return np.zeros(view.scheduled.shape)
        powers = checked_array(
            "allocate", self.strategy.allocate(view), "fiu", view.scheduled.shape
        )
        powers = frozen(powers.astype(float, order="C"))
        if not are_admissible(powers, view.scheduled):
            if not ((powers >= 0) & (powers < np.inf)).all():
                raise StrategyError("allocate() gave a power that is negative or not finite")
            unscheduled = (powers > 0) & ~view.scheduled
            self._refuse(unscheduled, "allocate() gave power to", "is not scheduled")
        return powers

    def beamform(self, view: View, powers: FloatArray) -> Streams:
        """For a view whose S is the terminals with power. The server audits them further."""
        if self._backlog.empty:
            return Streams.of(np.zeros(view.channel.shape, complex))
        beams = checked_array(
            "beamform", self.strategy.beamform(view, powers), "cf", view.channel.shape
        )
        streams = Streams.of(beams)
        # An agent does not wait for its grant.
        if self._agent is None and np.count_nonzero(unscheduled := streams.served > view.scheduled):
            stray = beams[unscheduled & self._cell.servable]
            if stray.size and np.isfinite(stray).all():
                self._refuse(unscheduled, "beamform() gave a beam to", "has no power")
        return streams

    def share(self, view: Callable[[], View]) -> FloatArray | Quantised | None:
        given = self.strategy.share(view()) if self._shares else None
        if given is None:
            return None
        values = np.asarray(given)
        if values.dtype.kind not in "fiub" or values.size > MAX_SHARED_VALUES:
            raise StrategyError(
                f"share() must return at most {MAX_SHARED_VALUES} real numbers, "
                f"not {values.size} of {values.dtype}"
            )
        if not (np.abs(values.astype(float)) <= np.finfo(np.float32).max).all():
            raise StrategyError("share() gave a value that is not finite as float32")
        return given if isinstance(given, Quantised) else values

    def _refuse(self, wrong: BoolArray, action: str, fault: str) -> None:
        if np.count_nonzero(wrong):
            terminal = self._cell.terminals[wrong.any(axis=0)][0]
            raise StrategyError(f"{action} terminal {terminal}, which {fault}")


def checked_array(method: str, answer: Any, kinds: str, shape: tuple[int, ...]) -> NDArray[Any]:
    values = np.asarray(answer)
    if values.dtype.kind not in kinds or values.shape != shape:
        needed = {"b": "bool", "f": "float", "c": "complex"}[kinds[0]]
        found = "None" if answer is None else f"{values.dtype} {values.shape}"
        raise StrategyError(f"{method}() must return a {needed} array {shape}, not {found}")
    return values
