"""All that a single run's folder holds, however the run ended."""

from dataclasses import dataclass
from typing import Any

from dvsinr.reports.labels import strategy_label
from dvsinr.runs.result import Result
from multicell.arrays import FloatArray


@dataclass(frozen=True)
class RunRecord:
    """A run that ended before slot 0 has no network and no activity.

    Attributes:
        network: network.json.
        activity: activity.csv: [span, (first slot, last slot, each terminal's share)].
    """

    result: Result
    network: dict[str, Any]
    activity: FloatArray

    @classmethod
    def of(cls, result: Result) -> "RunRecord":
        return cls(result, result._network, result._activity)

    @property
    def label(self) -> str:
        return strategy_label(self.summary["strategy"])

    @property
    def summary(self) -> dict[str, Any]:
        return self.result.summary

    @property
    def weights_change(self) -> bool:
        """Then the weighted sum rate says little."""
        return "traffic" in self.summary or "geometric_mean_rate" in self.summary
