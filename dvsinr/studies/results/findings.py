"""A study's results, read back from its folder."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from channel_server import ScenarioError
from channel_server.results import MANIFEST_FILE
from dvsinr.studies.design.grid import Row
from dvsinr.studies.design.tuning import Trials
from dvsinr.studies.results.choice import Choice, choose
from dvsinr.studies.results.estimates import Estimate
from dvsinr.studies.results.group import Group
from dvsinr.studies.results.manifest import Manifest
from dvsinr.studies.results.objective import EDGE, headline
from dvsinr.studies.results.results_csv import read_rows

# The columns of the table of terminals, and the lists in a run's row that they come from.
TERMINAL_COLUMNS = {
    "rate": "terminal_rates",
    "weight": "weights",
    "hardening_rate": "hardening_rates",
    "throughput_mbps": "traffic_terminal_throughput_mbps",
}


@dataclass(frozen=True)
class Findings:
    """All that a study's folder holds.

    Attributes:
        trials: the rows of tuning.csv.
    """

    manifest: Manifest
    rows: list[Row]
    trials: list[Row] = field(default_factory=list)

    @classmethod
    def read(cls, folder: Path) -> "Findings":
        if not (folder / MANIFEST_FILE).is_file():
            raise ScenarioError(f"{folder} has no {MANIFEST_FILE}: it holds no study's results.")
        manifest = Manifest.read(folder)
        design = manifest.design
        return cls(manifest, read_rows(folder, design), read_rows(folder, Trials.of_study(design)))

    @cached_property
    def groups(self) -> list[Group]:
        design = self.manifest.design
        groups = {
            design.variant_name(variant): Group(variant, [], len(design.seeds), (*design.tune,))
            for variant in design.variants()
        }
        for row in self.rows:
            groups[design.variant_name(row)].rows.append(row)
        return list(groups.values())

    @cached_property
    def choices(self) -> list[Choice]:
        """In the order of the groups."""
        return choose(self.manifest.design, self.trials)

    @cached_property
    def headline(self) -> str:
        """The figure that ranks its variants."""
        return headline(self.rows)

    @cached_property
    def means(self) -> list[dict[str, Any]]:
        """The rows of means.csv. Where the weights change, they hold two paired ratios too."""
        rows = [group.means() for group in self.groups]
        if len(self.manifest.design.vary["strategy"]) > 1 and self.headline in EDGE:
            for place, row in enumerate(rows):
                for name, figure in [("mean", self.headline), ("edge", EDGE[self.headline])]:
                    row |= self.relative(place, figure).columns(f"relative_{name}")
        return rows

    def relative(self, place: int, figure: str) -> Estimate:
        """The figure of the group at that place, over the first strategy's with its settings."""
        first = place - place % len(self.manifest.design.vary["strategy"])
        return self.groups[place].over(self.groups[first], figure)

    def has(self, figure: str) -> bool:
        """Whether any variant has an estimate of it."""
        return any(not math.isnan(group.estimate(figure).value) for group in self.groups)

    @property
    def has_intervals(self) -> bool:
        figures = self.headline, "sum_rate"
        return any(group.estimate(each).margin > 0 for group in self.groups for each in figures)

    @property
    def planned(self) -> int:
        return len(self.groups) * len(self.manifest.design.seeds)

    @property
    def failed(self) -> list[Row]:
        return [row for row in self.rows if row["status"] == "failed"]

    @property
    def failed_trials(self) -> list[Row]:
        return [row for row in self.trials if row["status"] == "failed"]

    @property
    def status(self) -> str:
        if len(self.rows) < self.planned:
            return "interrupted"
        return "failed" if self.failed or self.failed_trials else "complete"

    def where(self, settings: dict[str, Any]) -> list[Group]:
        return [group for group in self.groups if settings.items() <= group.variant.items()]
