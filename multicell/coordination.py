"""The central station's decisions: who holds a contested terminal, and who must give way.

A schedule here is [subcarrier, terminal] and holds the serving station, or `NOBODY`. So the sets
S(j, c) are disjoint by construction, and the work does not grow with the square of the network.
"""

import numpy as np

from multicell.arrays import (
    Bool2D,
    BoolArray,
    Float1D,
    Float2D,
    FloatArray,
    Int1D,
    Int2D,
    IntArray,
    Mutable,
)
from multicell.compilation import entry_kernel, kernel

NOBODY = -1


@entry_kernel
def give_up(schedule: Mutable[Int2D], station: int, servable: Int1D, claim: Bool2D) -> None:
    if claim.shape != (len(schedule), len(servable)):
        raise ValueError("a claim must be [subcarrier, D_j]")
    for c in range(len(schedule)):
        for i in range(len(servable)):
            if schedule[c, servable[i]] == station and not claim[c, i]:
                schedule[c, servable[i]] = NOBODY


@entry_kernel
def award(
    schedule: Mutable[Int2D],
    kept: Int2D,
    station: int,
    servable: Int1D,
    claim: Bool2D,
    received: Float2D,
) -> None:
    """A terminal claimed twice stays with its holder, or goes to the larger long-term power."""
    for c in range(len(schedule)):
        for i in range(len(servable)):
            k = servable[i]
            free, rival = kept[c, k] == NOBODY, schedule[c, k]
            if (
                claim[c, i]
                and free
                and (rival == NOBODY or received[station, k] > received[rival, k])
            ):
                schedule[c, k] = station


@entry_kernel
def sets_of(
    schedule: Int2D, station: int, servable: Int1D, known: Int1D
) -> tuple[BoolArray, BoolArray]:
    scheduled = np.empty((len(schedule), len(servable)), np.bool_)
    protected = np.empty((len(schedule), len(known)), np.bool_)
    for c in range(len(schedule)):
        for i in range(len(servable)):
            scheduled[c, i] = schedule[c, servable[i]] == station
        for i in range(len(known)):
            protected[c, i] = schedule[c, known[i]] != NOBODY and schedule[c, known[i]] != station
    return scheduled, protected


@entry_kernel
def trimmed(
    previous: Int2D,
    schedule: Int2D,
    growth: Float1D,
    heard_by: Bool2D,
    received: Float2D,
    antennas: Int1D,
) -> IntArray:
    """Remove terminals until |S ∪ A| ≤ N_j at every station that transmits.

    Terminals are admitted one by one while they fit, in order of their weights' growth. Among
    equals, those already served go first, and then those of more long-term power.
    """
    kept = np.empty(schedule.shape, np.int64)
    load, streams = np.empty(len(antennas), np.int64), np.empty(len(antennas), np.int64)
    queue = np.empty(schedule.shape[1], np.int64)
    for c in range(len(schedule)):
        waiting, before, now = 0, previous[c], schedule[c]
        for j in range(len(antennas)):
            load[j] = streams[j] = 0
        for k in range(len(queue)):
            kept[c, k] = NOBODY
            if schedule[c, k] == NOBODY:
                continue
            place, rank = waiting, _rank(before, now, growth, received, k)
            while place > 0 and _rank(before, now, growth, received, queue[place - 1]) < rank:
                queue[place], place = queue[place - 1], place - 1
            queue[place], waiting = k, waiting + 1
        for place in range(waiting):
            k = queue[place]
            if _admit(schedule[c, k], heard_by[k], antennas, load, streams):
                kept[c, k] = schedule[c, k]
    return kept


@kernel
def _rank(
    previous: IntArray, schedule: IntArray, growth: FloatArray, received: FloatArray, k: int
) -> tuple[float, bool, float]:
    """The higher is admitted first."""
    return growth[k], schedule[k] == previous[k], received[schedule[k], k]


@kernel
def _admit(
    owner: int, heard_by: BoolArray, antennas: IntArray, load: IntArray, streams: IntArray
) -> bool:
    """Count one more terminal in each station's |S ∪ A| and in its owner's |S|, if it fits."""
    for j in range(len(antennas)):
        if (streams[j] > 0 or j == owner) and load[j] + heard_by[j] > antennas[j]:
            return False
    for j in range(len(antennas)):
        load[j] += heard_by[j]
    streams[owner] += 1
    return True
