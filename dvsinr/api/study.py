"""A study's results, as Python gets them."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dvsinr.api.drawable import Drawable
from dvsinr.runs.terminal_table import terminal_table
from dvsinr.studies.results.findings import TERMINAL_COLUMNS, Findings

if TYPE_CHECKING:
    from dvsinr.reports.overview import Overview


class Study(Drawable):
    """What `compare` and `sweep` return. A notebook shows it as a table and its main figure.

    `pandas.DataFrame` takes `rows`, `means`, `trials` and `terminals` as they are.

    Attributes:
        status: "complete"; "failed" if any run did; "interrupted" if any is missing.
        rows: results.csv, as a dictionary per run. An empty cell is None.
        means: means.csv, as a dictionary per variant. What cannot be estimated is NaN.
        trials: tuning.csv, in the form of `rows`. It is empty if no key was tuned.
        folder: where the files are, if they were kept.

    Example:
        >>> _ = dvsinr.compare(strategies=["dvsinr"], seeds=2, out="kept", quiet=True)
        >>> [row["seed"] for row in dvsinr.Study.load("kept").rows]
        [1, 2]
    """

    def __init__(self, findings: Findings, folder: Path | None) -> None:
        self.status = findings.status
        self.rows = findings.rows
        self.means = findings.means
        self.trials = findings.trials
        self.folder = folder
        self._findings = findings

    @classmethod
    def load(cls, folder: str | os.PathLike[str]) -> "Study":
        """The results that a study left in `folder`, finished or not."""
        return cls(Findings.read(Path(folder)), Path(folder))

    @property
    def terminals(self) -> list[dict[str, Any]]:
        """A dictionary for each terminal of each complete run."""
        design = self._findings.manifest.design
        naming = "strategy", "seed", *design.varied, *design.tune
        return terminal_table(
            (
                {key: row[key] for key in naming},
                {name: row[column] for name, column in TERMINAL_COLUMNS.items()},
            )
            for row in self._findings.rows
        )

    def _overview(self) -> "Overview":
        from dvsinr.reports.study.page import study_overview

        return study_overview(self._findings)

    def __repr__(self) -> str:
        return f"<Study, {self.status}: {len(self.rows)} runs of {len(self.means)} variants>"
