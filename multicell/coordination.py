"""The central station's decisions: who holds a contested terminal, and who must give way.

A schedule here is [subcarrier, terminal] and holds the serving station, or `NOBODY`. So the sets
S(j, c) are disjoint by construction, and the work does not grow with the square of the network.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from multicell.arrays import BoolArray, FloatArray, IntArray, gather
from multicell.model.clusters import Clusters

NOBODY = -1


@dataclass(frozen=True)
class Arbiter:
    """What the central station knows.

    Attributes:
        clusters: C_j and D_j.
        gain: long-term gains, [station, terminal].
        antennas: N_j, [station].
    """

    clusters: Clusters
    gain: FloatArray
    antennas: IntArray

    def merge(self, previous: IntArray, claims: Mapping[int, BoolArray]) -> IntArray:
        """Replace the claiming stations' sets, each given as [subcarrier, D_j].

        A terminal claimed twice stays with its previous holder, or else goes to the station with
        the larger long-term gain.
        """
        schedule = previous.copy()
        servable = {station: np.flatnonzero(self.clusters.serve[station]) for station in claims}
        for station, claim in claims.items():
            holder = schedule[:, servable[station]]
            schedule[:, servable[station]] = np.where((holder == station) & ~claim, NOBODY, holder)
        free = schedule == NOBODY
        for station in sorted(claims):
            terminals = servable[station]
            holder = schedule[:, terminals]
            beats = self.gain[station, terminals] > self.gain[holder, terminals]
            wins = claims[station] & free[:, terminals] & ((holder == NOBODY) | beats)
            schedule[:, terminals] = np.where(wins, station, holder)
        return schedule

    def trim(self, previous: IntArray, schedule: IntArray) -> IntArray:
        """Remove terminals until |S ∪ A| ≤ N_j at every station that transmits.

        Terminals are admitted one by one while they fit: those already served first, then the
        newcomers, each in order of long-term gain.
        """
        if not self._overloaded(schedule).any():
            return schedule
        served = schedule != NOBODY
        settled = served & (schedule == previous)
        kept = np.where(settled, schedule, NOBODY)
        kept[self._overloaded(kept)] = NOBODY
        waiting = served & (kept == NOBODY)
        strength = self.gain[schedule, np.arange(schedule.shape[1])]
        queue = np.lexsort((-strength, ~settled, ~waiting))[:, : waiting.sum(axis=1).max()]
        load, transmits = self._load(kept)
        heard_by = self.clusters.coordinate.T
        stations = np.arange(len(self.antennas))
        owner, admitted = gather(schedule, queue), gather(waiting, queue)
        for turn in range(queue.shape[1]):
            heavier = load + heard_by[queue[:, turn]]
            active = transmits | (stations == owner[:, turn, None])
            admitted[:, turn] &= ~(active & (heavier > self.antennas)).any(axis=1)
            np.copyto(load, heavier, where=admitted[:, turn, None])
            np.copyto(transmits, active, where=admitted[:, turn, None])
        kept[admitted.nonzero()[0], queue[admitted]] = owner[admitted]
        return kept

    def sets_of(self, station: int, schedule: IntArray) -> tuple[BoolArray, BoolArray]:
        """S(j, c) over D_j, and A(j, c) = ⋃_{i≠j} S(i, c) ∩ C_j over C_j."""
        heard = schedule[:, self.clusters.coordinate[station]]
        scheduled = schedule[:, self.clusters.serve[station]] == station
        return scheduled, (heard != NOBODY) & (heard != station)

    def hand_over(self, schedule: IntArray) -> IntArray:
        """Move each terminal that has left its station's D_j to its new home."""
        stays = self.clusters.serve[schedule, np.arange(schedule.shape[1])]
        return np.where(stays | (schedule == NOBODY), schedule, self.clusters.home(self.gain))

    def _load(self, schedule: IntArray) -> tuple[IntArray, BoolArray]:
        """|S ∪ A|, and whether S has a member: both [subcarrier, station]."""
        served = schedule != NOBODY
        load = served.astype(np.float32) @ self.clusters.coordinate.T.astype(np.float32)
        transmits = np.zeros(load.shape, bool)
        transmits[served.nonzero()[0], schedule[served]] = True
        return load.astype(int), transmits

    def _overloaded(self, schedule: IntArray) -> BoolArray:
        load, transmits = self._load(schedule)
        return np.asarray((transmits & (load > self.antennas)).any(axis=1))
