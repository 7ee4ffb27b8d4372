"""One variant's runs over all seeds, and the estimates that follow from them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from channel_server.results import CELL_EDGE_PERCENTILE, counted_rates, geometric_mean
from dvsinr.studies.design.grid import Row, Variant
from dvsinr.studies.results import estimates
from dvsinr.studies.results.estimates import Amount, Estimate, Share
from dvsinr.studies.results.objective import (
    CELL_EDGE,
    GEOMETRIC_MEAN,
    UNSERVED,
    WEIGHTED_SUM,
    user_throughputs,
)

AVERAGED = (
    "weighted_sum_rate",
    "sum_rate",
    CELL_EDGE,
    "fairness",
    "weighted_sum_quality",
    "backhaul_messages",
    "backhaul_bytes",
    "backhaul_bytes_per_station_slot",
    "optimum_lower",
    "optimum_upper",
    "report_values",
    "backhaul_user_data_bytes",
    GEOMETRIC_MEAN,
    "traffic_offered_mbps",
    "traffic_served_mbps",
    "traffic_utilisation",
    *(f"traffic_throughput_mbps_{name}" for name in ("mean", "p5", "p50", "p95")),
    "traffic_file_time_ms",
    "traffic_files_unfinished",
    "traffic_files_dropped",
    "link_block_error_rate",
    UNSERVED,
    "backhaul_payload_bits",
    "backhaul_payload_bits_per_station_slot",
    "backhaul_peak_mbps",
)
USER_DATA_PER_SLOT = "user_data_bytes_per_slot"
_SHARES = ("fairness", "traffic_utilisation", "link_block_error_rate", UNSERVED)
# The percentiles that are taken over all drops' terminals together, and a run's values for them.
_POOLED = {CELL_EDGE: (CELL_EDGE_PERCENTILE, counted_rates)} | {
    f"traffic_throughput_mbps_p{level}": (level, user_throughputs) for level in (5, 50, 95)
}


@dataclass(frozen=True)
class Group:
    """Only complete runs count towards an estimate.

    Attributes:
        seeds: how many runs the design has for it.
        tuned: the keys of which it took its best value.
    """

    variant: Variant
    rows: list[Row]
    seeds: int
    tuned: tuple[str, ...] = ()

    @cached_property
    def complete(self) -> list[Row]:
        return [row for row in self.rows if row["status"] == "complete"]

    @property
    def strategy(self) -> str:
        return str(self.variant["strategy"])

    @property
    def status(self) -> str:
        """The worst of its runs': "skipped", "failed", "interrupted" or "complete"."""
        for status in ("skipped", "failed"):
            if any(row["status"] == status for row in self.rows):
                return status
        return "complete" if len(self.rows) == self.seeds else "interrupted"

    def estimate(self, figure: str) -> Estimate:
        if figure not in self._estimates:
            drops = [*self._by_seed(figure).values()]
            if figure in _POOLED:
                found = estimates.pooled_percentile(drops, _POOLED[figure][0])
            else:
                found = estimates.mean(drops)
            self._estimates[figure] = Share(*found) if figure in _SHARES else Amount(*found)
        return self._estimates[figure]

    def over(self, other: "Group", figure: str = WEIGHTED_SUM) -> Estimate:
        """Its figure over another's, on the drops that both completed."""
        mine, theirs = self._by_seed(figure), other._by_seed(figure)
        above, below = ([each[seed] for seed in mine if seed in theirs] for each in (mine, theirs))
        if figure in _POOLED:
            return Amount(*estimates.pooled_ratio(above, below, _POOLED[figure][0]))
        return Amount(*estimates.ratio(above, below))

    def means(self) -> dict[str, Any]:
        """Its row of means.csv."""
        chosen = {key: self.rows[0][key] if self.rows else None for key in self.tuned}
        row = self.variant | chosen | {"status": self.status, "drops": len(self.complete)}
        for figure in AVERAGED:
            row |= self.estimate(figure).columns(figure)
        return row

    def _by_seed(self, figure: str) -> dict[int, Any]:
        """Of the runs that have the figure. For a percentile, it gives the terminals' values."""
        if figure not in _POOLED:
            values = {row["seed"]: _value(row, figure) for row in self.complete}
            return {seed: value for seed, value in values.items() if value is not None}
        # More drops add terminals, but no files to any of them.
        meant = any(row[figure] is not None for row in self.complete)
        if figure == CELL_EDGE and 100 * self.estimate(UNSERVED).value >= CELL_EDGE_PERCENTILE:
            meant = False
        return {row["seed"]: _POOLED[figure][1](row) for row in self.complete if meant}

    @cached_property
    def _estimates(self) -> dict[str, Estimate]:
        return {}


def _value(row: Row, figure: str) -> Any:
    if figure == GEOMETRIC_MEAN:
        return geometric_mean(counted_rates(row))
    if figure == USER_DATA_PER_SLOT:
        return row["backhaul_user_data_bytes"] / row["run_slots"]
    return row[figure]
