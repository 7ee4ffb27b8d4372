"""Joint transmission over a slow backhaul: forecast, plan centrally, and correct locally."""

from collections import deque
from functools import partial
from statistics import fmean
from typing import NamedTuple, Self

import numpy as np

from multicell.arrays import ComplexArray, squared
from multicell.halves import Arrays, StationHalf
from multicell.joint.coordinator import DELAYS_KEPT, JointCoordinator
from multicell.joint.correction import corrected_beams, with_new_files
from multicell.joint.local_mode import LocalMode
from multicell.joint.messages import LinkForecast, Measurement, Reply, StationPlan, Upload
from multicell.model.cell import Cell, carried
from multicell.strategies.priced import DvsinrPriced
from multicell.strategy import Reports, View

MAX_BITS = 24
MAX_PERIOD_SLOTS = 1000
# A link's forecast is useless if its error is this share of what the present CSI shows. An upload
# is worth its bytes if at least the second share of the links are better than that.
_USELESS_ERROR = 0.5
_FEWEST_USEFUL_LINKS = 0.1


class _Order(NamedTuple):
    """A plan, with the forecast Ĥ that it rests on."""

    plan: StationPlan
    forecast: ComplexArray

    def towards(self, other: "_Order", share: float) -> "_Order":
        """Linear interpolation."""
        beams, priority, forecast = (
            own + share * (theirs - own)
            for own, theirs in [
                (self.plan.beams, other.plan.beams),
                (self.plan.priority, other.plan.priority),
                (self.forecast, other.forecast),
            ]
        )
        return _Order(self.plan._replace(beams=beams, priority=priority), forecast)


class DvsinrJoint(StationHalf):
    """Ours: joint transmission for a slow backhaul, with forecasts up and a plan down.

    The station uploads a forecast for when the answer will be in use. It then transmits the
    planned beams, corrected for its fresh CSI. With no plan it runs `dvsinr-priced`. See
    docs/models/joint.md.

    Args:
        period_slots: from one upload and plan to the next; 1 to 1,000.
        bits: on average, for each real number of an uploaded channel; 1 to 24. A beam gets three
            more.
    """

    coordinator = JointCoordinator
    joint = tracks = True
    report_period = 1

    def __init__(self, cell: Cell, period_slots: int = 1, bits: int = 8) -> None:
        if not 1 <= period_slots <= MAX_PERIOD_SLOTS:
            raise ValueError(
                f"period_slots must be from 1 to {MAX_PERIOD_SLOTS}, not {period_slots}"
            )
        if not 1 <= bits <= MAX_BITS:
            raise ValueError(f"bits must be from 1 to {MAX_BITS}, not {bits}")
        super().__init__(cell)
        self._period, self._bits = period_slots, bits
        self._home = cell.home == cell.station
        self._slot = 0
        # Slots from an upload to the use of its plan, as the coordinator last said.
        self._lead: int | None = None
        self._delays: deque[int] = deque(maxlen=DELAYS_KEPT)
        self._uploads: dict[int, Arrays] = {}
        # By their first slots. None ends joint transmission.
        self._orders: dict[int, _Order | None] = {}
        self._local: LocalMode | None = LocalMode(DvsinrPriced, cell)
        self._measured: list[float] = []
        self._transmitted = self._no_forecasts = False

    @property
    def relays_reports(self) -> bool:  # type: ignore[override]
        """Only priced has a use for them."""
        return self._local is not None

    def inherit(self, old: Self) -> None:
        """What was on the backhaul is lost, so the plans at hand must last for a round trip."""
        self._lead, self._delays, self._no_forecasts = old._lead, old._delays, old._no_forecasts
        self._local = old._local and self._local
        for first_slot, order in old._orders.items():
            if order:
                plan, move = order.plan, partial(carried, old=old.cell, new=self.cell)
                beams = move(plan.beams) * self.cell.servable[:, None]
                plan = plan._replace(beams=beams, priority=move(plan.priority))
                order = _Order(plan, move(order.forecast))
            self._orders[first_slot] = order

    def hear(self, reports: Reports) -> None:
        # While its link was down, the station acted alone and this half was not asked.
        if not self._transmitted:
            return
        self._transmitted = False
        gain = self.cell.quality.gain(reports.signal / reports.interference).mean(axis=0)
        self._measured.append(float(gain @ (self.cell.weights * self._home)))
        if self._local:
            self._local.strategy.hear(reports)

    def send(self, view: View) -> Arrays | None:
        self._slot = view.slot
        if view.slot % self._period:
            return None
        values, self._measured = [] if self._no_forecasts else self._measured, []
        upload = Upload(
            self._forecast(view),
            self._local.propose(view) if self._local else None,
            max(self._delays, default=None),
            Measurement(fmean(values), len(values), not self._local) if values else None,
        )
        arrays = upload.encode(self.cell, self._bits)
        if upload.forecast:
            oldest = view.slot - 3 * self._patience
            self._uploads = {slot: each for slot, each in self._uploads.items() if slot >= oldest}
            self._uploads[view.slot] = arrays
        return arrays

    def receive(self, arrays: Arrays, sent: int) -> None:
        self._lead, served, first_slot, plan, self._no_forecasts = Reply.decode(arrays, self.cell)
        self._delays.append(self._slot - sent)
        if served is not None and self._local:
            self._local.adopt(served, sent, min(self._lead, 2 * self._delays[-1] + 1))
        if first_slot is None:
            return
        if plan is None:
            self._orders[first_slot] = None
        elif plan.basis in self._uploads:
            forecast = LinkForecast.decode(self._uploads[plan.basis], self.cell)
            self._orders[first_slot] = _Order(plan, forecast.channel)

    def beamform(self, view: View) -> ComplexArray:
        self._transmitted, oldest = True, view.slot - self._patience
        first = max((slot for slot in self._orders if oldest <= slot <= view.slot), default=None)
        kept = view.slot if first is None else first - self._period
        self._orders = {slot: order for slot, order in self._orders.items() if slot >= kept}
        if first is None or (order := self._orders[first]) is None:
            if self._local is None:
                self._local, self._measured = LocalMode(DvsinrPriced, self.cell), []
            if self._local.answered_in < oldest - max(self._delays, default=0):
                self._local.act_alone()
            return self._local.beamform(view)
        if self._local:
            self._local, self._measured = None, []
        # A plan is for the middle of its period. Before that, the channel is between two plans.
        early = first + self._period // 2 - view.slot
        if early > 0 and (last := self._orders.get(first - self._period)):
            order = order.towards(last, early / self._period)
        plan, forecast = order
        # A file that has ended frees its power, and needs no null.
        busy, power = self.cell.weights > 0, self.cell.power
        beams, priority = plan.beams * busy[:, None], plan.priority * busy
        if beams.any():
            ridge = plan.price + priority @ view.error
            beams = corrected_beams(beams, forecast, view.channel, priority, ridge, power)
        # The forecast left out the terminals that had no data then.
        if not (new := (self._home & busy) > forecast.any(axis=(0, 2))).any():
            return beams
        return with_new_files(beams, view.channel, priority, plan.price, new, power)

    @property
    def _patience(self) -> int:
        """Slots for which an answer holds while no other comes."""
        return (self._lead or 0) + 2 * self._period + 1

    def _forecast(self, view: View) -> LinkForecast | None:
        """For the middle of the slots in which its plan will be used; nothing if it is useless."""
        if self._lead is None or self._no_forecasts or not self.cell.gain.any():
            return None
        ahead, gain = self._lead + self._period // 2, self.cell.gain
        channel, error = view.forecast(ahead)
        passing = np.maximum(error - view.error, 0)
        useful = passing <= _USELESS_ERROR * (gain - view.error)
        if useful[gain > 0].mean() < _FEWEST_USEFUL_LINKS:
            return None
        drift = squared(channel - view.channel).mean(axis=(0, 2)) / max(ahead, 1) ** 2
        # The variance over the period, of which the interpolation between plans removes half.
        passing += drift * (self._period**2 - 1) / 24
        share = float(drift.sum() / gain.sum())
        return LinkForecast(view.slot + self._lead, channel, view.error, passing, share)
