"""How stations avoid reaching for the same spare antenna at once, without a message."""

import numpy as np

from multicell.arrays import Bool2D, FloatArray, IntArray
from multicell.compilation import entry_kernel
from multicell.local.pricing.antenna_load import antenna_load, nulls_are_scarce
from multicell.local.pricing.utility import Utility, utility_at
from multicell.local.set_search import size_of
from multicell.model.backlog import Backlog
from multicell.model.cell import Cell
from multicell.strategy import View

# More stations than this share their turns, so that nobody waits long.
_LONGEST_ROUND = 3
# About how much pricing gains over acting alone, with no such start.
_PRICING_GAIN = 1.25
# A start in zero-forcing does harm unless all the neighbours choose it too. Among more than a few
# stations, that is likely only where nulls would leave a very high SINR.
_FEW_STATIONS = 3
_VERY_HIGH_SINR = 1e4


def favours_nulling(cell: Cell, utility: Utility) -> bool:
    """Whether, by long-term gains, sharing the antennas for zero-forcing is the better start.

    At high SNR no station gains by being the only one to null a terminal, so the network would
    not find that state by itself. It must start there.
    """
    own = cell.home == cell.station
    snr = cell.gain[own] * cell.power / cell.subcarriers
    if len(_stations(cell)) > _FEW_STATIONS and (snr < _VERY_HIGH_SINR * cell.noise[own]).any():
        return False

    def value(streams: float, noise: FloatArray) -> float:
        utilities = [utility_at(utility, each) for each in snr / noise[own]]
        return min(streams, own.sum()) * (cell.weights[own] @ utilities)

    alone = value(cell.antennas, np.maximum(cell.background, cell.noise))
    nulling = value(cell.antennas * own.sum() / max(len(own), 1), cell.noise)
    return bool(nulling > _PRICING_GAIN * alone)


class TurnTaking:
    """Where S ∪ A can be nulled exactly, a station enlarges its set only in its turn.

    For a round trip after one of its queues has filled or emptied, it does not wait.

    Args:
        share_at_first: whether the first set is held to the station's share of the antennas.
    """

    def __init__(self, cell: Cell, share_at_first: bool) -> None:
        stations = _stations(cell)
        self._antennas, self._stations = cell.antennas, len(stations)
        self._place = stations.index(cell.station)
        self._share_at_first = share_at_first
        self._last_slot: int | None = None
        self._cell, self._backlog = cell, Backlog(cell.home == cell.station)

    def limit(self, view: View) -> IntArray:
        """The largest set that the station may propose now, [subcarrier]."""
        last, self._last_slot = self._last_slot, view.slot
        sets, stations = (view.scheduled, view.protected), self._stations
        if last is not None and view.slot > last + 2 * view.round_trip + 2 and not sets[0].any():
            # It was not asked for long, so all its queues were empty.
            self._backlog.follow(last, np.zeros_like(self._cell.weights))
        self._backlog.follow(view.slot, self._cell.weights)
        if self._backlog.changed_after(view.slot - view.round_trip - 1):
            return np.full(len(view.scheduled), self._antennas)
        if last is None:
            return _first_limit(*sets, self._antennas, self._place, stations, self._share_at_first)
        # On a slow backhaul a turn lasts for one round trip.
        turn = view.slot // max(view.slot - last, view.round_trip + 1) + self._place
        return _limit_in_turn(*sets, self._antennas, turn, min(stations, _LONGEST_ROUND))


@entry_kernel
def _first_limit(
    scheduled: Bool2D, protected: Bool2D, antennas: int, place: int, stations: int, share: bool
) -> IntArray:
    limit = np.empty(len(scheduled), np.int64)
    for c in range(len(limit)):
        held = share and antenna_load(scheduled[c], protected[c]) == 0
        limit[c] = (antennas + (c + place) % stations) // stations if held else antennas
    return limit


@entry_kernel
def _limit_in_turn(
    scheduled: Bool2D, protected: Bool2D, antennas: int, turn: int, turns: int
) -> IntArray:
    limit = np.empty(len(scheduled), np.int64)
    for c in range(len(limit)):
        waits = (turn + c) % turns > 0 and not nulls_are_scarce(
            scheduled[c], protected[c], antennas
        )
        limit[c] = size_of(scheduled[c]) if waits else antennas
    return limit


def _stations(cell: Cell) -> list[int]:
    """This station and the homes of the terminals in C_j, in order."""
    return sorted({cell.station, *cell.home[cell.home >= 0].tolist()})
