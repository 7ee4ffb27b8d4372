"""Each slot's figures, and their running means, in constant memory."""

from collections import defaultdict
from typing import Any

import numpy as np

from channel_server.air.link.shannon import ShannonLink
from channel_server.clock.outcome import Outcome
from channel_server.clock.participants import Fault
from channel_server.planning.plan import Plan
from channel_server.results.metrics.hardening_bound import HardeningBound
from channel_server.results.metrics.rate_figures import counted_rates, geometric_mean
from channel_server.results.metrics.traffic_statistics import TrafficStatistics
from multicell.model.quality import Rate

_MEANS = (
    *("weighted_sum_rate", "sum_rate", "weighted_sum_quality", "optimum_lower", "optimum_upper"),
    *("terminal_rates", "terminal_qualities", "weights", "age_slots"),
)


class RunStatistics:
    """Means leave out the warm-up, unless the run ended within it. So do the link's counts."""

    def __init__(self, plan: Plan) -> None:
        self.slots = 0
        self._plan, self._quality = plan, plan.quality
        self._by_rate = plan.quality == Rate()
        self._sums: dict[str, Any] = defaultdict(float)
        self._counts: dict[str, int] = defaultdict(int)
        self._reports = self._oldest = self._throttled = 0
        self._faults: list[dict[str, Any]] = []
        self._open_faults: dict[Fault, dict[str, Any]] = {}
        self._data_share = plan.scenario.csi.data_share
        self._shannon = ShannonLink(plan.radio, plan.scenario.objective.max_rate, self._data_share)
        self._traffic = TrafficStatistics(plan) if plan.scenario.traffic.model == "ftp" else None
        self._blocks = np.zeros(5, np.int64)
        # The bound is for one antenna that does not know its channel, Shannon's rate and no pause.
        source, plain = plan.source, plan.scenario.link.model == "shannon" and not self._traffic
        self._hardening = (
            HardeningBound(plan.slots - plan.warmup, source.subcarriers, source.terminals)
            if plain and source.terminal_antennas == 1
            else None
        )

    def row(self, outcome: Outcome) -> dict[str, Any]:
        """The slot's row of slots.csv, and its figures per terminal. None is an empty cell."""
        rates = outcome.delivered.rates
        weighted_rate = weighted_quality = float((rates * outcome.weights).sum())
        qualities = rates
        if not self._by_rate:
            by_layer = self._quality(self._shannon.capped(outcome.scored.sinr)).mean(axis=0)
            qualities = self._plan.radio.by_terminal(by_layer)
            weighted_quality = float((qualities * outcome.weights).sum())
        ages = [own.age for own in outcome.scored.radiated.values() if own.age is not None]
        bound_share = self._data_share if self._by_rate else 1
        lower, upper = [bound_share * b for b in outcome.bounds] if outcome.bounds else (None, None)
        return {
            "slot": outcome.slot,
            "weighted_sum_rate": weighted_rate,
            "sum_rate": float(rates.sum()),
            "weighted_sum_quality": weighted_quality,
            "streams": int(np.count_nonzero(outcome.scored.sinr)),
            **outcome.backhaul,
            "age_slots": sum(ages) / len(ages) if ages else None,
            "oldest": max(ages, default=0),
            "reports": outcome.reports,
            "faults": len(outcome.faults),
            "optimum_lower": lower,
            "optimum_upper": upper,
            "user_data_bytes": float(outcome.user_data.copies),
            "terminal_rates": rates,
            "terminal_qualities": qualities,
            "weights": outcome.weights,
        }

    def add(self, row: dict[str, Any], outcome: Outcome) -> None:
        slot, faults = outcome.slot, outcome.faults
        if slot == self._plan.warmup:
            self._sums.clear()
            self._counts.clear()
            self._blocks[:] = 0
        if outcome.delivered.blocks:
            self._blocks += outcome.delivered.blocks
        if self._traffic:
            self._traffic.add(outcome)
        if self._hardening and slot >= self._plan.warmup:
            self._hardening.add(outcome.scored.received)
            # It knows nothing of the backhaul, and would pass the rates that this allows.
            self._hardening = None if outcome.throttled else self._hardening
        for name in _MEANS:
            if (value := row[name]) is not None:
                self._sums[name] += value
                self._counts[name] += 1
        self.slots += 1
        self._reports += row["reports"]
        self._throttled += outcome.throttled
        self._oldest = max(self._oldest, row["oldest"])
        if faults or self._open_faults:
            self._follow_faults(slot, faults)

    def _follow_faults(self, slot: int, faults: set[Fault]) -> None:
        self._open_faults = {f: span for f, span in self._open_faults.items() if f in faults}
        for fault in sorted(faults - self._open_faults.keys(), key=str):
            self._open_faults[fault] = {**fault.named(), "first_slot": slot}
            self._faults.append(self._open_faults[fault])
        for span in self._open_faults.values():
            span["last_slot"] = slot

    def summary(self, ledger: dict[str, Any]) -> dict[str, Any]:
        scenario, subcarriers = self._plan.scenario, self._plan.source.subcarriers
        sum_rate, milliseconds = self._mean("sum_rate"), self.slots * scenario.backhaul.slot_ms
        bound = self._hardening.sinr() if self._hardening else None
        values = 2 * subcarriers * self._plan.radio.layers
        figures = {
            "slots": self.slots,
            "warmup": self._plan.warmup if self.slots > self._plan.warmup else 0,
            "weighted_sum_rate": self._mean("weighted_sum_rate"),
            "sum_rate": sum_rate,
            "sum_rate_mbps": sum_rate and sum_rate * self._plan.bandwidth_mhz,
            "terminal_rates": self._mean("terminal_rates") or [],
            "hardening_rates": [] if bound is None else self._shannon.rates(bound).tolist(),
            "weights": self._mean("weights") or [],
            "quality": {
                "name": scenario.objective.quality,
                "weighted_sum": self._mean("weighted_sum_quality"),
                "terminals": self._mean("terminal_qualities") or [],
            },
            "faults": self._faults,
            "reports": {"messages": self._reports, "values": values * self._reports},
            "backhaul": {
                "mbps": ledger["bytes"] * 8 / (1000 * milliseconds) if self.slots else None,
                "mean_age_slots": self._mean("age_slots"),
                "max_age_slots": self._oldest,
                "throttled_slots": self._throttled,
                **ledger,
            },
        }
        if self._counts["optimum_upper"]:
            figures["optimum"] = {end: self._mean(f"optimum_{end}") for end in ("lower", "upper")}
        if self._traffic and self.slots:
            figures["traffic"] = self._traffic.summary()
        elif scenario.objective.weights == "throughput-fair":
            figures["geometric_mean_rate"] = geometric_mean(counted_rates(figures))
        if scenario.link.model == "nr" and self.slots:
            figures["link"] = self._link_figures()
        return figures

    def _link_figures(self) -> dict[str, Any]:
        sent, errors, retransmissions, given_up, mcs_sum = self._blocks.tolist()
        return {
            "block_error_rate": errors / sent if sent else None,
            "mean_mcs": mcs_sum / sent if sent else None,
            "blocks": sent,
            "retransmissions": retransmissions,
            "given_up": given_up,
        }

    def _mean(self, name: str) -> Any:
        count = self._counts[name]
        return np.divide(self._sums[name], count).tolist() if count else None
