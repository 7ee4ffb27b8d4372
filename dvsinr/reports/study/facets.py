"""Deals a study's variants out to the panels and curves of a plot."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from channel_server.results import counted_rates
from dvsinr.reports.curves import Curve, Panel, distribution
from dvsinr.reports.labels import key_label, strategy_label
from dvsinr.reports.plot_styles import spare_style, strategy_styles
from dvsinr.studies.design.grid import Row
from dvsinr.studies.design.variation import value_text
from dvsinr.studies.results.estimates import Amount, Estimate
from dvsinr.studies.results.findings import Findings
from dvsinr.studies.results.group import Group
from dvsinr.studies.results.objective import EDGE_THROUGHPUT, user_throughputs
from multicell.arrays import FloatArray

MOST_PANELS = 9

# A curve's points, from the variants that it stands for: the fields of `Curve` from x on.
Points = Callable[[list[Group]], tuple[list[Any], ...]]


@dataclass(frozen=True)
class Facets:
    """A curve for each value of one key, and a panel for each combination of the rest.

    Attributes:
        along: the key that changes along a curve, if any does.
        fixed: keys that are held at one value.
        own: each strategy's own key that changes along its curve, in place of `along`.
        titles: how a key's value reads in a panel's title, such as "{} terminals".
    """

    findings: Findings
    curve_key: str = "strategy"
    along: str | None = None
    fixed: Mapping[str, Any] = field(default_factory=dict)
    titles: Mapping[str, str] = field(default_factory=dict)
    own: Mapping[str, str] = field(default_factory=dict)

    def panels(self, points: Points) -> list[Panel]:
        """Of too many combinations, an even selection."""
        every = self._combinations()
        chosen = np.linspace(0, len(every) - 1, min(len(every), MOST_PANELS)).round().astype(int)
        return [self._panel(every[index], points) for index in chosen]

    def label(self, key: str) -> str:
        return key_label(key, self.findings.manifest.design.varied)

    @property
    def omission(self) -> str:
        """For the caption."""
        count = len(self._combinations())
        return f" Shown are {MOST_PANELS} of {count} settings." if count > MOST_PANELS else ""

    def _combinations(self) -> list[dict[str, Any]]:
        design = self.findings.manifest.design
        placed = self.curve_key, self.along, *self.fixed, *self.own.values()
        keys = [key for key in design.varied if key not in placed]
        choices = product(*(design.vary[key] for key in keys))
        return [dict(zip(keys, values, strict=True)) for values in choices]

    def _panel(self, settings: dict[str, Any], points: Points) -> Panel:
        values = self.findings.manifest.design.vary[self.curve_key]
        styles = strategy_styles(self.findings.manifest.design.vary["strategy"])
        curves, skipped = [], defaultdict(list)
        for index, value in enumerate(values):
            groups = self.findings.where({**self.fixed, **settings, self.curve_key: value})
            if self.curve_key == "strategy":
                label, style = strategy_label(value, values), styles[value]
            else:
                label, style = value_text(value), spare_style(index)
            curves.append(Curve(label, style, *points(groups)))
            if unfit := [group for group in groups if group.status == "skipped"]:
                skipped[self._place(unfit if unfit != groups else [])].append(label)
        title = "\n".join(
            self.titles[key].format(value)
            if key in self.titles
            else f"{self.label(key)}: {value_text(value)}"
            for key, value in settings.items()
        )
        remarks = [f"Out of reach{place}: {', '.join(names)}" for place, names in skipped.items()]
        return Panel(title, curves, remarks)

    def _place(self, groups: list[Group]) -> str:
        places = [value_text(group.variant[self.along]) for group in groups if self.along]
        return (
            f" at {' and '.join(places) if len(places) == 2 else ', '.join(places)}"
            if places
            else ""
        )


def trend(key: str, figure: str) -> Points:
    """A figure against a key: in rising order, if the key's values are numbers."""
    return _along(key, lambda group: group.estimate(figure))


def relative_trend(key: str, findings: Findings) -> Points:
    """The same for the study's headline figure, in percent of the first strategy's."""
    first = {"strategy": findings.manifest.design.vary["strategy"][0]}

    def percent(group: Group) -> Estimate:
        (reference,) = findings.where(group.variant | first)
        value, margin = group.over(reference, findings.headline)
        return Amount(100 * value, 100 * margin)

    return _along(key, percent)


def _along(key: str, estimate: Callable[[Group], Estimate]) -> Points:
    def points(groups: list[Group]) -> tuple[list[Any], list[Estimate]]:
        if all(type(group.variant[key]) in (int, float) for group in groups):
            groups = sorted(groups, key=lambda group: group.variant[key])
        return [group.variant[key] for group in groups], [*map(estimate, groups)]

    return points


def against(x_figure: str, y_figure: str) -> Points:
    """One figure against another, in the rising order of that one."""

    def points(groups: list[Group]) -> tuple[list[float], list[Estimate]]:
        pairs = [(group.estimate(x_figure).value, group.estimate(y_figure)) for group in groups]
        pairs = sorted(pair for pair in pairs if not math.isnan(pair[0]))
        return [x for x, _ in pairs], [y for _, y in pairs]

    return points


def trade_off(own: Mapping[str, str], x_figure: str, y_figure: str) -> Points:
    """The same along each strategy's own key. A strategy with none has one point."""

    def points(groups: list[Group]) -> tuple[list[Any], ...]:
        if (key := own.get(groups[0].strategy)) is None:
            return against(x_figure, y_figure)(groups[:1])
        distinct = {value_text(group.variant[key]): group for group in groups}.values()
        known = [group for group in distinct if not math.isnan(group.estimate(x_figure).value)]
        known.sort(key=lambda group: group.estimate(x_figure).value)
        x, y = ([group.estimate(figure) for group in known] for figure in (x_figure, y_figure))
        return [each.value for each in x], y, [group.variant[key] for group in known]

    return points


def rate_distribution(groups: list[Group]) -> tuple[list[float], list[Estimate]]:
    """Of the terminals' mean rates, over all drops."""
    return _pooled_distribution(groups, counted_rates)


def throughput_distribution(groups: list[Group]) -> tuple[list[float], list[Estimate]]:
    """Of the variants with enough files for percentiles."""
    enough = [group for group in groups if not math.isnan(group.estimate(EDGE_THROUGHPUT).value)]
    return _pooled_distribution(enough, user_throughputs)


def _pooled_distribution(
    groups: list[Group], values: Callable[[Row], FloatArray]
) -> tuple[list[float], list[Estimate]]:
    return distribution(np.concatenate([[], *(values(r) for g in groups for r in g.complete)]))
