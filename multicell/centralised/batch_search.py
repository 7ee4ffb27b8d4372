"""Joint ProSched's search for sets, on all subcarriers at once.

It makes the moves of `local.set_search.track`. Its metric may hold a user's quality function,
which a kernel cannot call.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from multicell.arrays import BoolArray, FloatArray, IntArray, pack
from multicell.local.set_search import ADDITIONS


class SetSearch(ABC):
    """A set per subcarrier, [subcarrier, terminal], and the metrics of its neighbours."""

    scheduled: BoolArray

    @abstractmethod
    def metric(self) -> FloatArray:
        """Of the set itself, [subcarrier]."""

    @abstractmethod
    def after_dropping(self) -> FloatArray:
        """Without each member, [subcarrier, terminal]; −inf for the others."""

    @abstractmethod
    def after_adding(self) -> FloatArray:
        """With each other terminal, [subcarrier, terminal]; −inf for one that cannot join."""

    def drop(self, terminal: IntArray, where: BoolArray) -> None:
        self.scheduled[where, terminal[where]] = False

    def add(self, terminal: IntArray, where: BoolArray) -> None:
        self.scheduled[where, terminal[where]] = True


def track(search: SetSearch, capacity: IntArray) -> BoolArray:
    """Drop the member whose removal leaves the best metric, then add up to two greedily.

    Args:
        capacity: the largest set allowed, [subcarrier].

    Returns:
        The best of those sets and the old one, [subcarrier, terminal]. Ties go to the earlier.
    """
    best, best_metric = search.scheduled.copy(), search.metric()
    for step in range(1 + ADDITIONS):
        if step == 0:
            metrics, move = search.after_dropping(), search.drop
        else:
            room = search.scheduled.sum(axis=1) < capacity
            if not room.any():
                break
            metrics, move = np.where(room[:, None], search.after_adding(), -np.inf), search.add
        metric = metrics.max(axis=1)
        move(metrics.argmax(axis=1), metric > -np.inf)
        better = metric > best_metric
        best[better], best_metric[better] = search.scheduled[better], metric[better]
    return best


class EnumeratingSearch(SetSearch):
    """A search under any metric, which evaluates all neighbouring sets afresh in one batch.

    Args:
        evaluate: from candidate sets, as terminal indices and a mask of the places in use (both
            [subcarrier, candidate, place]), to their metrics [subcarrier, candidate].
    """

    def __init__(
        self, scheduled: BoolArray, evaluate: Callable[[IntArray, BoolArray], FloatArray]
    ) -> None:
        self.scheduled = scheduled.copy()
        self._evaluate = evaluate

    def metric(self) -> FloatArray:
        index, used = pack(self.scheduled)
        return self._evaluate(index[:, None], used[:, None])[:, 0]

    def after_dropping(self) -> FloatArray:
        index, used = pack(self.scheduled)
        kept = used[:, None] & ~np.eye(index.shape[1], dtype=bool)
        metrics = np.full(self.scheduled.shape, -np.inf)
        metrics[self.scheduled] = self._evaluate(np.broadcast_to(index[:, None], kept.shape), kept)[
            used
        ]
        return metrics

    def after_adding(self) -> FloatArray:
        index, used = pack(self.scheduled)
        subcarriers, terminals = self.scheduled.shape
        shape = (subcarriers, terminals, index.shape[1] + 1)
        joined, in_use = np.empty(shape, int), np.empty(shape, bool)
        joined[..., :-1], joined[..., -1] = index[:, None], np.arange(terminals)
        in_use[..., :-1], in_use[..., -1] = used[:, None], ~self.scheduled
        return np.where(self.scheduled, -np.inf, self._evaluate(joined, in_use))
