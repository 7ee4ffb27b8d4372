"""Charts of curves or points, in one panel or several with the same axes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from dvsinr.reports.chart import Chart, legend_above
from dvsinr.reports.labels import shortened
from dvsinr.reports.plot_styles import PlotStyle
from dvsinr.studies.design.variation import value_text
from dvsinr.studies.results.estimates import Estimate
from multicell.arrays import FloatArray

# "points" have a logarithmic x axis, and "scatter" a linear one.
Kind = Literal["lines", "points", "scatter", "distribution"]

_MOST_TICKS = 9
_MOST_STEPS = 2000


@dataclass(frozen=True)
class Curve:
    """A y of NaN is a gap. An x that is no finite number makes its axis one of categories.

    Attributes:
        values: of `Plot.along` at each point, where the curve has them.
    """

    label: str
    style: PlotStyle
    x: Sequence[Any]
    y: Sequence[Estimate]
    values: Sequence[Any] = ()


@dataclass(frozen=True)
class Panel:
    """`remarks` say what it lacks."""

    title: str
    curves: list[Curve]
    remarks: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Plot:
    """`along` is the key that changes from point to point, if x is not."""

    panels: list[Panel]
    x_label: str
    y_label: str
    kind: Kind = "lines"
    legend_title: str | None = None
    same_scale: bool = True
    from_zero: bool = True
    along: str | None = None

    def chart(self, name: str, title: str, caption: str) -> Chart:
        rows = [
            ({"panel": panel.title} if len(self.panels) > 1 else {})
            | {self.legend_title or "strategy": curve.label, self.x_label: x, self.y_label: y.value}
            | ({self.along: curve.values[n] if curve.values else None} if self.along else {})
            | ({} if self.kind == "distribution" else _interval_columns(y))
            for panel in self.panels
            for curve in panel.curves
            for n, (x, y) in enumerate(zip(curve.x, curve.y, strict=True))
        ]
        down, across = self._grid
        size = (6.0, 3.9) if across == 1 else (7.2 + 1.8 * (across - 2), 1.0 + 2.6 * down)
        return Chart(name, title, caption, rows, self.draw, size)

    def draw(self, figure: Figure) -> None:
        down, across = self._grid
        grid: list[Axes] = []
        entries: dict[str, Artist] = {}
        xs = [x for panel in self.panels for curve in panel.curves for x in curve.x]
        numeric = all(type(x) in (int, float) and math.isfinite(x) for x in xs)
        names = [] if numeric else list(dict.fromkeys(map(value_text, xs)))
        for index, panel in enumerate(self.panels):
            first = grid[0] if grid and self.same_scale else None
            grid.append(
                axes := figure.add_subplot(down, across, index + 1, sharex=first, sharey=first)
            )
            for order, curve in enumerate(panel.curves):
                places = [names.index(value_text(x)) for x in curve.x] if names else curve.x
                if (line := self._draw_curve(axes, curve, places, order)) is not None:
                    entries.setdefault(curve.label, line)
            axes.set_title("\n".join(map(shortened, panel.title.split("\n"))))
            axes.set_xlabel(shortened(self.x_label) if index + across >= len(self.panels) else "")
            axes.set_ylabel(self.y_label if index % across == 0 else "")
        self._remark(figure, grid)
        for axes in grid:
            self._scale(axes, xs, names)
        if entries:
            legend_above(figure, entries, self.legend_title)

    def _remark(self, figure: Figure, grid: list[Axes]) -> None:
        """Below the figure if all panels say the same, and else in each one's corner."""
        texts = ["\n".join(shortened(text, 90) for text in panel.remarks) for panel in self.panels]
        if len(set(texts)) > 1:
            for axes, text in zip(grid, texts, strict=True):
                axes.text(
                    0.98, 0.03, text, transform=axes.transAxes, ha="right", size=7, color="#444444"
                )
        elif texts[0]:
            figure.supxlabel(texts[0], size=8, color="#444444")

    @property
    def _grid(self) -> tuple[int, int]:
        across = 2 if len(self.panels) == 4 else min(len(self.panels), 3)
        return -(-len(self.panels) // across), across

    def _draw_curve(self, axes: Axes, curve: Curve, x: Sequence[Any], order: int) -> Line2D | None:
        y = np.array([each.value for each in curve.y], float)
        if np.isnan(y).all():
            return None
        colour, marker, dashes = curve.style
        # Open markers, so that curves which coincide all show.
        (line,) = axes.plot(x, y, color=colour, marker=marker, linestyle=dashes, fillstyle="none")
        if self.kind == "distribution":
            line.set(drawstyle="steps-post", markevery=(0.02 + 0.025 * order, 0.2))
            return line
        if self.kind in ("points", "scatter"):
            line.set(
                linestyle=dashes if curve.values else "none", markersize=8, markeredgewidth=1.5
            )
        for value, *place in zip(curve.values, x, y, strict=False):
            where: Any = {"xy": place, "xytext": (4, -12), "textcoords": "offset points"}
            axes.annotate(shortened(value_text(value), 16), **where, size=7, color=colour)
        spans = np.abs(np.transpose([each.interval for each in curve.y]) - y)
        if not np.isnan(spans).all():
            axes.errorbar(x, y, spans, fmt="none", ecolor=colour, lw=0.6, capsize=2, alpha=0.45)
        return line

    def _scale(self, axes: Axes, xs: list[Any], names: list[str]) -> None:
        if self.kind == "distribution":
            axes.set(xlim=(0, None), ylim=(0, 1.02))
            return
        if self.from_zero:
            # Rates that are all rounding noise must not be magnified to fill the panel.
            axes.set_ylim(0, top if (top := axes.get_ylim()[1]) > 1e-6 else 1)
        if names:
            axes.set_xlim(-0.4, len(names) - 0.6)
            axes.set_xticks(range(len(names)), [shortened(name, 24) for name in names])
            if sum(map(len, names)) > 30:
                for label in axes.get_xticklabels():
                    label.set(rotation=25, ha="right")
        elif self.kind == "scatter":
            axes.set_xlim(0, 1.08 * max(xs, default=0) or 1)
        elif (
            self.kind == "points"
            and self.along
            and 0 < max(xs, default=0) < 20 * min(x or math.inf for x in xs)
        ):
            axes.set_xlim(-0.03 * max(xs), 1.08 * max(xs))
        elif self.kind == "points":
            _decades(axes, xs)
        elif len(values := sorted(set(xs))) > 2 and 0 < 100 * values[0] <= values[-1]:
            _decades(axes, values)
        elif len(values) <= _MOST_TICKS and _well_apart(values):
            axes.set_xticks(values)
        else:
            axes.xaxis.set_major_locator(MaxNLocator(integer=all(type(x) is int for x in xs)))


def distribution(values: FloatArray) -> tuple[list[float], list[Estimate]]:
    """The x and y of the empirical distribution function."""
    if not (count := len(values)):
        return [], []
    ranks = sorted({*range(0, count, math.ceil(count / _MOST_STEPS)), count - 1})
    shares = [Estimate((rank + 1) / count) for rank in ranks]
    return np.sort(values)[[0, *ranks]].tolist(), [Estimate(0), *shares]


def _interval_columns(estimate: Estimate) -> dict[str, float]:
    low, high = estimate.interval
    return {"ci95": math.nan if estimate.cut else estimate.margin, "low": low, "high": high}


def _well_apart(values: list[float]) -> bool:
    return len(values) < 2 or np.diff(values).min() >= (values[-1] - values[0]) / 14


def _decades(axes: Axes, values: list[float]) -> None:
    """A logarithmic axis, with a place for zero if that is among the values."""
    positive = [value for value in values if value > 0] or [1]
    low, high = math.floor(math.log10(min(positive))), math.ceil(math.log10(max(positive) * 1.01))
    if zero := min(values, default=0) <= 0:
        axes.set_xscale("symlog", linthresh=10.0**low, linscale=0.5)
    else:
        axes.set_xscale("log")
    axes.set_xlim(-0.4 * 10.0**low if zero else 0.8 * 10.0**low, 10.0**high)
    axes.set_xticks([0] * zero + [10.0**power for power in range(low, high + 1)])
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.xaxis.set_minor_locator(NullLocator())
