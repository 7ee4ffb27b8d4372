"""What a station expects of the others in this slot, from its terminals' reports."""

import math
from typing import NamedTuple

import numpy as np

from multicell.arrays import Bool1D, Bool2D, BoolArray, Float1D, Float2D, FloatArray, Mutable
from multicell.compilation import entry_kernel, kernel
from multicell.local.pricing.antenna_load import nulls_are_scarce
from multicell.local.pricing.report_forecast import (
    ReportForecast,
    new_forecast,
    observe,
    write_expected,
)
from multicell.model.cell import Cell
from multicell.strategy import Reports

# The least SINR assumed for a terminal that has never reported a signal.
_UNHEARD_SINR = 10
# How many of a terminal's own reports weigh as much as the experience of the other terminals.
_PEER_WEIGHT = 2
# The least share of a possible fall in interference, in dB, that is expected.
_LEAST_FALL_SHARE = 0.5
# When a neighbour has no spare antennas, nulling a terminal costs it rate. So the scheduler leaves
# out this share of a served terminal's null depth, in dB.
_NULL_DEPTH_DISCOUNT = 0.25
# Fair weights swing by this much, in nepers, as terminals take turns.
_USUAL_GROWTH = 1.0


class _Terminals(NamedTuple):
    """All arrays are [terminal], and the levels are logarithms.

    Attributes:
        own: whether this station is its home.
        avoided: whether another station can lower its interference by a null.
        floor: σ², the level under perfect nulls.
        background: the mean level with no nulls.
        first_share: of the way from the floor to that level, assumed before any report.
        long_term: the weights that came with the clusters. They are no logarithms.
    """

    own: Mutable[Bool1D]
    avoided: Mutable[Bool1D]
    floor: Mutable[Float1D]
    background: Mutable[Float1D]
    first_share: float
    long_term: Mutable[Float1D]


class Levels(NamedTuple):
    """The forecast, as logarithms. All are [subcarrier, terminal].

    Attributes:
        signal: S_k if the terminal is served.
        if_protected: N_k if another station serves it.
        if_not: N_k otherwise.
        expected_null_depth: by how much N_k should fall if this station schedules it.
        present_null_depth: by how much the others' nulls now lower N_k at the station's own
            served terminals; 0 at the rest.
    """

    signal: Mutable[Float2D]
    if_protected: Mutable[Float2D]
    if_not: Mutable[Float2D]
    expected_null_depth: Mutable[Float2D]
    present_null_depth: Mutable[Float2D]


class InterferenceForecast:
    """Each terminal's signal S_k and foreign interference N_k: noise plus what others cause.

    The others avoid a terminal only while it is served, so N_k has an idle level and a busy one.
    Levels are kept as logarithms, since one missed null would swamp a linear mean.

    Args:
        expect_nulls: whether to assume, until reports say otherwise, that the others null a
            served terminal fully. Where they cannot, that would overprice leakage at the start.
    """

    def __init__(self, cell: Cell, expect_nulls: bool) -> None:
        own, floor = cell.home == cell.station, np.log(cell.noise, dtype=float)
        background = np.log(np.maximum(cell.background, cell.noise), dtype=float)
        avoided = ~own | (cell.background > 1.001 * cell.noise)
        first_share = 0.0 if expect_nulls else 0.5
        busy = floor + first_share * (background - floor)
        signal = np.maximum(_UNHEARD_SINR * np.exp(busy), cell.gain * cell.power / cell.subcarriers)
        self._cell, long_term = cell, cell.weights.astype(float)
        self._terminals = _Terminals(own, avoided, floor, background, first_share, long_term)
        self._reported = (
            new_forecast(background, cell.subcarriers),
            new_forecast(busy, cell.subcarriers),
            new_forecast(np.log(signal), cell.subcarriers),
        )
        self._levels = Levels(*np.empty((len(Levels._fields), cell.subcarriers, len(own))))
        self._made = False

    @property
    def levels(self) -> Levels:
        # Not in the constructor: a first use may compile, and only a slot has no deadline.
        if not self._made:
            self.hear(Reports(*np.zeros((3, 0, 0))))
        return self._levels

    def hear(self, reports: Reports) -> None:
        measured = reports.signal, reports.interference, reports.caused
        _update(*measured, self._cell.weights, self._terminals, *self._reported, self._levels)
        self._made = True

    def local_powers(
        self, scheduled: BoolArray, protected: BoolArray, *, granted: bool
    ) -> tuple[FloatArray, FloatArray]:
        """N_k and P_k of a `LocalProblem`: for scheduling, or once S is granted its nulls."""
        cell = self._cell
        return _powers(self.levels, scheduled, protected, cell.servable, cell.antennas, granted)


@entry_kernel
def _update(
    signal: Float2D,
    interference: Float2D,
    caused: Float2D,
    weights: Float1D,
    terminals: _Terminals,
    idle_level: ReportForecast,
    busy_level: ReportForecast,
    signal_level: ReportForecast,
    levels: Levels,
) -> None:
    """Take in the reports, unless they are empty, and write the new forecast."""
    if len(signal):
        _hear(signal, interference, caused, terminals.avoided, idle_level, busy_level, signal_level)
    _forecast(terminals, idle_level, busy_level, signal_level, levels)
    _deepen_for_those_that_wait(weights, terminals, busy_level.seen, levels)


@kernel
def _deepen_for_those_that_wait(
    weights: FloatArray, terminals: _Terminals, served: BoolArray, levels: Levels
) -> None:
    """The others price leakage by a terminal's weight, so its null deepens as that weight grows.

    No report shows this while it is not served. By its peers' nulls alone, it could wait for ever.
    """
    if terminals.own.all():
        # It acts alone, so nobody hears of its weights.
        return
    growth, total, count = np.zeros(len(weights)), 0.0, 0
    for k in range(len(weights)):
        growth[k] = -math.inf
        if terminals.own[k] and weights[k] > 0 and terminals.long_term[k] > 0:
            growth[k] = math.log(weights[k] / terminals.long_term[k])
            total, count = total + growth[k], count + 1
    for k in range(len(weights)):
        deeper = growth[k] - total / max(count, 1) - _USUAL_GROWTH
        for c in range(len(served) if deeper > 0 and terminals.avoided[k] else 0):
            room = levels.if_not[c, k] - terminals.floor[k] - levels.expected_null_depth[c, k]
            if room > 0 and not served[c, k]:
                levels.expected_null_depth[c, k] += min(deeper, room)


@kernel
def _hear(
    signal: FloatArray,
    interference: FloatArray,
    caused: FloatArray,
    avoided: BoolArray,
    idle_level: ReportForecast,
    busy_level: ReportForecast,
    signal_level: ReportForecast,
) -> None:
    shape = signal.shape
    log_signal, log_foreign = np.zeros(shape), np.empty(shape)
    served, busy = np.empty(shape, np.bool_), np.empty(shape, np.bool_)
    idle = np.empty(shape, np.bool_)
    for c in range(shape[0]):
        for k in range(shape[1]):
            served[c, k] = signal[c, k] > 0
            busy[c, k] = served[c, k] and avoided[k]
            idle[c, k] = not busy[c, k]
            log_foreign[c, k] = math.log(max(interference[c, k] - caused[c, k], 1.0))
            if served[c, k]:
                log_signal[c, k] = math.log(signal[c, k])
    observe(idle_level, log_foreign, idle)
    observe(busy_level, log_foreign, busy)
    observe(signal_level, log_signal, served)


@kernel
def _forecast(
    terminals: _Terminals,
    idle_level: ReportForecast,
    busy_level: ReportForecast,
    signal_level: ReportForecast,
    levels: Levels,
) -> None:
    signal, if_protected, if_not, expected_depth, present_depth = levels
    write_expected(signal_level, signal)
    write_expected(busy_level, if_protected)
    write_expected(idle_level, if_not)
    target = _once_served(terminals, idle_level, busy_level)
    for c in range(len(signal)):
        for k in range(len(target)):
            idle, busy = if_not[c, k], if_protected[c, k]
            expected_depth[c, k] = present_depth[c, k] = 0.0
            if busy_level.seen[c, k]:
                if_not[c, k], present_depth[c, k] = busy, max(idle - busy, 0.0) * terminals.own[k]
                continue
            # An idle terminal's report includes its own station's beams, which will now avoid it.
            if_protected[c, k] = quieter = min(idle, terminals.background[k])
            if terminals.avoided[k]:
                expected_depth[c, k] = _fall(idle, target[k], terminals.floor[k])
                if_protected[c, k] -= _fall(quieter, target[k], terminals.floor[k])


@kernel
def _fall(idle: float, target: float, floor: float) -> float:
    """A deep null is there to be had. A shallow one shows that the others pay dearly for it."""
    fall = max(idle - target, 0.0)
    depth = fall / max(idle - floor, fall + 1e-9)
    return fall * max(depth * depth * depth, _LEAST_FALL_SHARE)


@kernel
def _once_served(terminals: _Terminals, idle: ReportForecast, busy: ReportForecast) -> FloatArray:
    """The usual busy level, [terminal].

    Where reports are few or old it leans on the share of the avoidable interference that is left
    at like terminals, own or foreign, so that one bad slot does not bar a terminal for good.
    """
    own, floor, samples = terminals.own, terminals.floor, busy.samples
    avoidable, target = np.empty(len(own)), np.empty(len(own))
    left_by_group, avoidable_by_group = np.zeros(2), np.zeros(2)
    for k in range(len(own)):
        level = idle.usual[k] if own[k] else min(idle.usual[k], terminals.background[k])
        avoidable[k], group = max(level - floor[k], 0.0), int(own[k])
        left_by_group[group] += samples[k] * min(max(busy.usual[k] - floor[k], 0.0), avoidable[k])
        avoidable_by_group[group] += samples[k] * avoidable[k]
    for k in range(len(own)):
        group = int(own[k])
        share = (left_by_group[group] + terminals.first_share) / (avoidable_by_group[group] + 1)
        by_peers = floor[k] + share * avoidable[k]
        target[k] = (samples[k] * busy.usual[k] + _PEER_WEIGHT * by_peers) / (
            samples[k] + _PEER_WEIGHT
        )
    return target


@entry_kernel
def _powers(
    levels: Levels,
    scheduled: Bool2D,
    protected: Bool2D,
    servable: Bool1D,
    antennas: int,
    granted: bool,
) -> tuple[FloatArray, FloatArray]:
    """A terminal that is neither in A nor in D_j plays no part, and is given N_k = 1."""
    shape = protected.shape
    foreign, signal = np.empty(shape), np.zeros(shape)
    for c in range(shape[0]):
        scarce = nulls_are_scarce(scheduled[c], protected[c], antennas)
        for k in range(shape[1]):
            foreign[c, k] = 1.0
            if protected[c, k]:
                foreign[c, k] = math.exp(levels.if_protected[c, k])
                signal[c, k] = math.exp(levels.signal[c, k] - levels.if_protected[c, k])
            elif granted and scheduled[c, k]:
                foreign[c, k] = math.exp(levels.if_not[c, k] - levels.expected_null_depth[c, k])
            elif servable[k] and not granted:
                discount = scarce * _NULL_DEPTH_DISCOUNT * levels.present_null_depth[c, k]
                foreign[c, k] = math.exp(levels.if_not[c, k] + discount)
    return foreign, signal
