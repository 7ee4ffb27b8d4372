"""Whether to transmit jointly: what a plan promises, beside what the terminals have reported."""

from collections import deque
from collections.abc import Collection

import numpy as np

from multicell.joint.messages import Measurement

# A plan must promise this many times the rate without it: to be started, and to be kept.
_MARGIN_TO_START = 1.15
_MARGIN_TO_KEEP = 1.05
# Over the number of slots behind that rate, this is added to the first margin.
_DOUBT = 2.0
_MEMORY_SLOTS = 30
# A plan that fell short is tried again once this memory of it has faded.
_SHORTFALL_MEMORY_SLOTS = 1000
# Under changing weights: the least stay in a mode, how long its record is remembered, and the
# benefit of the doubt, which is this over the root of the slots in that record.
_LEAST_STAY_SLOTS = 50
_RECORD_MEMORY_SLOTS = 2000
_BENEFIT_OF_DOUBT = 1.5


class _RunningMeans:
    """One for each station: plain at first, and then with fading memory."""

    def __init__(self, stations: int) -> None:
        self.means, self.slots = np.zeros(stations), np.zeros(stations)

    def forget(self) -> None:
        self.means[:] = self.slots[:] = 0

    def add(self, station: int, value: float, slots: int) -> None:
        self.slots[station] = min(self.slots[station] + slots, max(_MEMORY_SLOTS, slots))
        self.means[station] += (value - self.means[station]) * slots / self.slots[station]


class ModeChoice:
    """Values are weighted sums of quality. A station measures that of its home terminals.

    Attributes:
        joint: the last choice.
    """

    def __init__(self, stations: int) -> None:
        self.joint = False
        self._local, self._jointly = _RunningMeans(stations), _RunningMeans(stations)
        # What the plans behind each station's joint measurements had promised the network.
        self._promised = _RunningMeans(stations)
        self._promises: deque[tuple[int, float]] = deque()
        self._promise = 0.0
        self._measured_in = 0
        self._planned: list[int] = []

    def measured(self, station: int, measurement: Measurement, sent: int) -> None:
        value, slots, jointly = measurement
        if not jointly:
            self._local.add(station, value, slots)
        elif promises := [promise for first, promise in self._promises if first < sent]:
            self._jointly.add(station, value, slots)
            self._promised.add(station, promises[-1], slots)
            self._measured_in = sent
            while len(self._promises) > 1 and self._promises[1][0] < sent - _MEMORY_SLOTS:
                self._promises.popleft()

    def choose(self, first_slot: int, promise: float, stations: Collection[int]) -> bool:
        """For a plan for these stations, to be used from `first_slot`."""
        planned = sorted(stations)
        if planned != self._planned:
            # Plans for other stations say nothing of how well these will be kept.
            self._jointly.forget()
            self._promised.forget()
            self._planned = planned
        self._promise += (promise - self._promise) / (4 if self.joint else 1)
        expected = self._promise * self._kept_share(first_slot, planned)
        local, slots = self._local.means[planned].sum(), np.median(self._local.slots[planned])
        margin = _MARGIN_TO_KEEP if self.joint else _MARGIN_TO_START + _DOUBT / max(slots, 1)
        self.joint = bool(slots > 1 and expected > margin * local)
        if self.joint:
            self._promises.append((first_slot, promise))
        return self.joint

    def _kept_share(self, slot: int, planned: list[int]) -> float:
        """Of their promises, by the plans so far. Phase errors, say, make it less than 1."""
        promised = self._promised.means[planned].mean()
        if not promised > 0:
            return 1.0
        slots = np.median(self._jointly.slots[planned])
        belief = slots / (slots + 1) * np.exp((self._measured_in - slot) / _SHORTFALL_MEMORY_SLOTS)
        return float((self._jointly.means[planned].sum() / promised) ** belief)


class RelativeModeChoice:
    """For weights that change, under which two slots' weighted sums cannot be compared.

    Each mode is rated by the share of the plans' promise that the terminals measure in it. A mode
    that has been used little gets the benefit of the doubt, and so is tried again now and then.

    Attributes:
        joint: the last choice.
    """

    def __init__(self, stations: int) -> None:
        self.joint = False
        self._stations = stations
        # Sums over the slots, with fading memory; [alone or jointly].
        self._measured, self._promised, self._slots = np.zeros((3, 2))
        self._promise = self._stay = 0.0
        self._promised_in = 0

    def measured(self, station: int, measurement: Measurement, sent: int) -> None:
        """It comes with the weights for which the next plan is made, so the two can be compared."""
        value, slots, jointly = measurement
        if not self._promise or sent > self._promised_in + slots:
            return
        share = slots / self._stations
        self._measured[int(jointly)] += value * slots
        self._promised[int(jointly)] += self._promise * share
        self._slots[int(jointly)] += share
        self._stay += share * (jointly == self.joint)

    def choose(self, first_slot: int, promise: float, stations: Collection[int]) -> bool:
        fading = np.exp(-abs(first_slot - self._promised_in) / _RECORD_MEMORY_SLOTS)
        for sums in (self._measured, self._promised, self._slots):
            sums *= fading
        self._promise, self._promised_in = promise, first_slot
        if self._stay >= _LEAST_STAY_SLOTS:
            local, jointly = self._rating(0), self._rating(1)
            joint = jointly > local * (1 if self.joint else _MARGIN_TO_KEEP)
            self.joint, self._stay = joint, self._stay * (joint == self.joint)
        return self.joint

    def _rating(self, mode: int) -> float:
        """A mode with no record is taken at the plan's word."""
        if not self._promised[mode] > 0:
            return 1.0
        doubt = _BENEFIT_OF_DOUBT / np.sqrt(self._slots[mode])
        return float(self._measured[mode] / self._promised[mode] * (1 + doubt))
