"""The coordinator's half of `dvsinr-joint`."""

from collections import defaultdict, deque
from typing import Self

import numpy as np

from multicell.arrays import BoolArray
from multicell.halves import Arrays, CoordinatorHalf
from multicell.joint.messages import LinkForecast, Reply, StationPlan, Upload
from multicell.joint.mode_choice import ModeChoice, RelativeModeChoice
from multicell.joint.planner import Planner
from multicell.joint.sharing import plans_fit
from multicell.model.deployment import Deployment

# Of so many messages, the slowest sets the time that is allowed for a link's next one.
DELAYS_KEPT = 32
# A station's forecast stands in for this many lost ones.
_LOST_FORECASTS = 3


class JointCoordinator(CoordinatorHalf):
    """It plans once all of a slot's forecasts should be in, and tells the stations how far ahead
    to forecast. Stations with no plan trade their sets through it."""

    def __init__(self, network: Deployment, period_slots: int = 1, bits: int = 8) -> None:
        super().__init__(network)
        stations, terminals = network.gain.shape
        self._period, self._bits = period_slots, bits
        self._cells = [network.cell(j) for j in range(stations)]
        self._planner, self._first_weights = Planner(network), network.weights.copy()
        self._choice: ModeChoice | RelativeModeChoice = ModeChoice(stations)
        self._no_room = not plans_fit(network, period_slots, bits)
        self._arrived: list[tuple[int, Upload, int]] = []
        self._delays_up = [deque([0], DELAYS_KEPT) for _ in range(stations)]
        self._delays_down = np.zeros(stations, int)
        # By the slot in which they were sent, and then by station.
        self._waiting: dict[int, dict[int, LinkForecast]] = defaultdict(dict)
        self._newest: dict[int, tuple[int, LinkForecast]] = {}
        self._planned_for = -1
        self._served = np.zeros((network.subcarriers, terminals), bool)
        self._proposed_in = np.full(stations, -1)

    def inherit(self, old: Self) -> None:
        self._delays_up, self._delays_down = old._delays_up, old._delays_down
        self._choice, self._served = old._choice, old._served
        self._planner.inherit(old._planner)

    def receive(self, station: int, arrays: Arrays, sent: int) -> None:
        self._arrived.append((station, Upload.decode(arrays, self._cells[station]), sent))
        self._planner.sharing.count(station, arrays, down=False)

    def send(self, slot: int, linked: BoolArray) -> dict[int, Arrays]:
        changed = not np.array_equal(self.network.weights, self._first_weights)
        if changed and isinstance(self._choice, ModeChoice):
            self._choice = RelativeModeChoice(len(linked))
        proposing = {j for j, upload, _ in self._arrived if upload.proposal is not None}
        for arrival in self._arrived:
            self._take(slot, *arrival)
        self._arrived.clear()
        self._served[:, np.isin(self.network.home, np.flatnonzero(~linked))] = False

        wait = max((max(self._delays_up[j]) for j in np.flatnonzero(linked)), default=0)
        lead = wait + int(self._delays_down[linked].max(initial=0))
        sets = {j: self._served[:, self._cells[j].terminals] for j in proposing}
        replies = {j: Reply(lead, own, no_forecasts=self._no_room) for j, own in sets.items()}
        if (first_slot := self._collect_forecasts(slot - wait, linked)) is not None:
            plans = self._plan(first_slot, linked)
            for j in self._newest:
                reply = replies.get(j, Reply(lead))
                replies[j] = reply._replace(first_slot=first_slot, plan=plans.get(j))
        messages = {j: replies[j].encode(self._cells[j], self._bits) for j in sorted(replies)}
        for j, arrays in messages.items():
            self._planner.sharing.count(j, arrays, down=True)
        return messages

    def _take(self, slot: int, station: int, upload: Upload, sent: int) -> None:
        self._delays_up[station].append(slot - sent)
        # Until a station has heard anything, its link is taken to be as slow both ways.
        self._delays_down[station] = slot - sent if upload.delay is None else upload.delay
        if measured := upload.measured:
            # A terminal reports its SINR, and not what the links let through.
            share = self._planner.sharing.carried_share if measured.jointly else 1
            self._choice.measured(station, measured._replace(value=share * measured.value), sent)
        if upload.forecast:
            self._waiting[sent][station] = upload.forecast
        if upload.proposal is not None and sent > self._proposed_in[station]:
            self._served[:, self.network.home == station] = upload.proposal
            self._proposed_in[station] = sent

    def _collect_forecasts(self, until: int, linked: BoolArray) -> int | None:
        """Of those sent up to that slot. If they call for a new plan, its first slot."""
        if not (due := sorted(sent for sent in self._waiting if sent <= until)):
            return None
        first_slot = max(forecast.first_slot for forecast in self._waiting[due[-1]].values())
        for sent in due:
            for j, forecast in self._waiting.pop(sent).items():
                if j not in self._newest or sent > self._newest[j][0]:
                    self._newest[j] = sent, forecast
        if due[-1] <= self._planned_for:
            return None
        self._planned_for, oldest = due[-1], due[-1] - _LOST_FORECASTS * self._period
        self._newest = {j: n for j, n in self._newest.items() if linked[j] and n[0] >= oldest}
        return first_slot

    def _plan(self, first_slot: int, linked: BoolArray) -> dict[int, StationPlan]:
        """Nothing, where the stations do better on their own."""
        # A station that transmits outside the plan would undo its nulls.
        needed = {cell.station for cell in self._cells if linked[cell.station] and cell.gain.any()}
        if not self._newest or needed - self._newest.keys():
            self._choice.joint = False
            return {}
        promise, plans = self._planner.plan(first_slot, self._newest, self._period)
        return plans if self._choice.choose(first_slot, promise, plans) else {}
