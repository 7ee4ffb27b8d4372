"""What a notebook gets of a report: its main table, and its charts one at a time."""

import base64
import warnings
from dataclasses import dataclass

from matplotlib.figure import Figure

from channel_server import ScenarioError
from dvsinr.reports.chart import Chart
from dvsinr.reports.figure import SCREEN_DPI
from dvsinr.reports.page import render
from dvsinr.reports.table import Table


@dataclass(frozen=True)
class Overview:
    """Results with no slot, or with no complete run, have no chart.

    Attributes:
        alerts: what the reader must know before trusting any figure.
        charts: the main one comes first.
        complete: whether all ran that was asked for.
    """

    title: str
    lead: str
    alerts: list[str]
    table: Table | None
    notes: list[str]
    charts: list[Chart]
    complete: bool

    @property
    def figure_names(self) -> list[str]:
        return [chart.name for chart in self.charts]

    def figure(self, name: str | None) -> Figure:
        if not self.charts:
            raise ScenarioError(" ".join(["there is nothing to draw.", *self.alerts]))
        if name is not None and name not in self.figure_names:
            raise ScenarioError(
                f"there is no figure {name!r}. These results have: {', '.join(self.figure_names)}."
            )
        if not self.complete:
            # The figure leaves without the page that would say so.
            warnings.warn(" ".join(self.alerts), stacklevel=3)
        return self.charts[0 if name is None else self.figure_names.index(name)].figure()

    def html(self) -> str:
        image = base64.b64encode(self.charts[0].figure().png()).decode() if self.charts else ""
        return render("overview.html", overview=self, image=image, dpi=SCREEN_DPI)
