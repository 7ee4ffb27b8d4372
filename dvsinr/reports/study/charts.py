"""The figures of a comparison or a sweep."""

import math
from dataclasses import replace
from typing import Any

from matplotlib.figure import Figure

from channel_server.scenario import key_parts
from dvsinr.reports.chart import Chart
from dvsinr.reports.curves import Plot
from dvsinr.reports.labels import (
    FIGURE_LABELS,
    SHARE_OF_TERMINALS,
    TERMINAL_RATE,
    THROUGHPUT_METHOD,
    USER_THROUGHPUT,
    intervals,
    shortened,
    strategy_label,
)
from dvsinr.reports.plot_styles import strategy_styles
from dvsinr.reports.study.facets import (
    Facets,
    against,
    rate_distribution,
    relative_trend,
    throughput_distribution,
    trade_off,
    trend,
)
from dvsinr.studies.design.grid import owner_of
from dvsinr.studies.results.estimates import UNKNOWN
from dvsinr.studies.results.findings import Findings
from dvsinr.studies.results.group import USER_DATA_PER_SLOT
from dvsinr.studies.results.objective import (
    CELL_EDGE,
    EDGE,
    EDGE_THROUGHPUT,
    GEOMETRIC_MEAN,
    THROUGHPUT,
    UNSERVED,
    WEIGHTED_SUM,
)

_BYTES, _USER_DATA = "backhaul_bytes_per_station_slot", "backhaul_user_data_bytes"
_PAYLOAD = "backhaul_payload_bits_per_station_slot"
_LOAD = "traffic_offered_mbps"
_TRENDS = {
    WEIGHTED_SUM: ("weighted-sum-rate", "Weighted sum rate"),
    GEOMETRIC_MEAN: ("geometric-mean-rate", "Geometric mean rate"),
    "sum_rate": ("sum-rate", "Sum rate"),
    CELL_EDGE: ("cell-edge-rate", "Cell-edge rate, the 5th percentile of terminals"),
    UNSERVED: ("unserved", "Terminals that get nothing"),
    THROUGHPUT: ("mean-throughput", "Mean user throughput"),
    EDGE_THROUGHPUT: ("edge-throughput", "Cell-edge user throughput, the 5th percentile"),
    "traffic_utilisation": ("utilisation", "Share of the stations' resources in use"),
    _BYTES: ("backhaul", "Backhaul traffic"),
    _USER_DATA: ("user-data", "User data on the backhaul"),
}
_TRENDS[USER_DATA_PER_SLOT] = _TRENDS[_USER_DATA]
_LABELS = FIGURE_LABELS | {USER_DATA_PER_SLOT: "Shared user data (bytes per slot)"}
# By the study's headline figure.
_COMPARED = {
    WEIGHTED_SUM: (WEIGHTED_SUM, UNSERVED, CELL_EDGE, "fairness"),
    GEOMETRIC_MEAN: (GEOMETRIC_MEAN, UNSERVED, CELL_EDGE, "sum_rate"),
    THROUGHPUT: (THROUGHPUT, EDGE_THROUGHPUT, "traffic_utilisation"),
}
_LOAD_KEYS = ("traffic.files_per_second", "traffic.file_kb")


def study_charts(findings: Findings) -> list[Chart]:
    """The x axis is the load if that is varied, or else the numeric key with the most values."""
    design = findings.manifest.design
    if not any(group.complete for group in findings.groups):
        return []
    keys = sorted(
        design.varied, key=lambda key: _fitness_for_x(key, design.vary[key]), reverse=True
    )
    # With one strategy, the curves are free to tell another key's values apart.
    curve_keys = (
        ["strategy"] * 2 if len(design.vary["strategy"]) > 1 else [*keys, *["strategy"] * 2]
    )
    leading = _trends(Facets(findings, curve_keys[1], keys[0])) if keys else [_bars(findings)]
    snapshots = Facets(findings, curve_keys[0])
    strategies = design.vary["strategy"]
    if own := {name: key for key in keys[::-1] if (name := owner_of(key)) in strategies and name}:
        costs = _costs(Facets(findings, own=own))
        first = costs + leading if keys[0] in own.values() else leading + costs
        return first + _snapshots(snapshots)
    return leading + _costs(snapshots) + _snapshots(snapshots)


def _compared(findings: Findings) -> list[str]:
    """The headline figure, and those beside it that have anything to show."""
    headline, *others = _COMPARED[findings.headline]
    groups = findings.groups
    return [headline, *(each for each in others if any(g.estimate(each).value > 0 for g in groups))]


def _intervals(findings: Findings) -> str:
    drops = len(findings.manifest.design.seeds)
    alike = drops > 1 and not findings.has_intervals
    return "No two drops differ, so there are no intervals." if alike else intervals(drops)


def _fitness_for_x(key: str, values: list[Any]) -> tuple[bool, bool, bool, int]:
    numbers = all(type(value) in (int, float) for value in values)
    return len(values) > 1, numbers, key in _LOAD_KEYS, len(values)


def _legend_title(facets: Facets) -> str | None:
    return None if facets.curve_key == "strategy" else facets.label(facets.curve_key)


def _trends(facets: Facets) -> list[Chart]:
    along, findings = facets.along, facets.findings
    assert along is not None
    caption = _intervals(findings) + facets.omission
    figures = [figure for figure in _compared(findings) if figure in _TRENDS] + [_BYTES]
    if any(row[_USER_DATA] for row in findings.rows):
        lengths = {row["run_slots"] for group in findings.groups for row in group.complete}
        figures.append(USER_DATA_PER_SLOT if len(lengths) > 1 else _USER_DATA)
    by_load = along in _LOAD_KEYS and findings.headline == THROUGHPUT
    charts = [
        Plot(
            facets.panels(against(_LOAD, figure) if by_load else trend(along, figure)),
            FIGURE_LABELS[_LOAD] if by_load else facets.label(along),
            _LABELS[figure],
            legend_title=_legend_title(facets),
        ).chart(*_TRENDS[figure], caption)
        for figure in figures
    ]
    strategies = findings.manifest.design.vary["strategy"]
    if len(strategies) > 1:
        first = strategy_label(strategies[0], strategies)
        name = _TRENDS[findings.headline][1]
        relative = Plot(
            facets.panels(relative_trend(along, findings)),
            facets.label(along),
            f"{name} (% of {shortened(first, 16)})",
            from_zero=False,
        )
        title = f"{name} relative to {first}"
        charts.insert(1, relative.chart("relative-rate", title, f"Paired by drop. {caption}"))
    return charts


def _costs(facets: Facets) -> list[Chart]:
    """The rate against what is signalled: a curve along a strategy's own key, or else points."""
    findings, own, charts = facets.findings, facets.own, []
    rate = "Throughput" if findings.headline == THROUGHPUT else "Rate"
    strategies = findings.manifest.design.vary["strategy"]
    option = " or ".join(dict.fromkeys(key_parts(key)[-1] for key in own.values()))
    remarks = [f"The numbers give {option}."] * bool(own)
    if sharing := [g.strategy for g in findings.groups if g.estimate(_USER_DATA).value > 0]:
        names = (strategy_label(name, strategies) for name in dict.fromkeys(sharing))
        remarks.append(f"Not counted here: the user data of {', '.join(names)}")
    for figure, name, caption in [
        (_PAYLOAD, "payload", "The signalling's values count, without names, stamps or framing."),
        (_BYTES, "backhaul", "The signalling counts in both directions, with framing."),
    ]:
        if findings.has(figure):
            axes = figure, findings.headline
            panels = facets.panels(trade_off(own, *axes) if own else against(*axes))
            panels = [replace(panel, remarks=panel.remarks + remarks) for panel in panels]
            labels = FIGURE_LABELS[figure], FIGURE_LABELS[findings.headline]
            plot = Plot(panels, *labels, "points", _legend_title(facets), along=option or None)
            caption += f" {_intervals(findings)}{facets.omission}"
            charts.append(plot.chart(f"rate-against-{name}", f"{rate} against {name}", caption))
    return charts


def _snapshots(facets: Facets) -> list[Chart]:
    headline, legend, charts = facets.findings.headline, _legend_title(facets), []
    if headline in EDGE and facets.findings.has(EDGE[headline]):
        mean = THROUGHPUT if headline == THROUGHPUT else "sum_rate"
        labels = FIGURE_LABELS[mean], FIGURE_LABELS[EDGE[headline]]
        edge = Plot(facets.panels(against(mean, EDGE[headline])), *labels, "scatter", legend)
        spread = _intervals(facets.findings) + facets.omission
        charts.append(edge.chart("edge-against-mean", "Cell edge against mean", spread))
    if headline == THROUGHPUT:
        if not facets.findings.has(EDGE_THROUGHPUT):
            return charts
        values, label = throughput_distribution, USER_THROUGHPUT
        name, title = "user-throughput", "Distribution of the user throughput"
        caption = f"Each terminal of each drop counts once. {THROUGHPUT_METHOD}"
    else:
        values, label = rate_distribution, TERMINAL_RATE
        name, title = "terminal-rates", "Distribution of the terminals' rates"
        caption = "Each terminal of each drop counts once, with its mean rate."
    plot = Plot(facets.panels(values), label, SHARE_OF_TERMINALS, "distribution", legend)
    return [*charts, plot.chart(name, title, caption + facets.omission)]


def _bars(findings: Findings) -> Chart:
    groups, compared = findings.groups, _compared(findings)
    styles = strategy_styles(group.strategy for group in groups)
    strategies = findings.manifest.design.vary["strategy"]
    labels = [shortened(strategy_label(group.strategy, strategies), 28) for group in groups]

    def draw(figure: Figure) -> None:
        grid = figure.subplots(1, len(compared), sharey=True, squeeze=False)[0]
        for axes, name in zip(grid, compared, strict=True):
            for place, group in enumerate(groups):
                estimate, (colour, marker, _) = group.estimate(name), styles[group.strategy]
                if math.isnan(value := estimate.value):
                    word = "out of reach" if group.status == "skipped" else "no result"
                    word = "none" if group.complete else word
                    axes.text(0, place, f" {word}", va="center", size=7.5, color="#444444")
                    continue
                axes.barh(place, value, 0.6, color=colour, alpha=0.25)
                spans = [[abs(end - value)] for end in estimate.interval]
                axes.errorbar(value, place, xerr=spans, color=colour, marker=marker, capsize=2.5)
            label = FIGURE_LABELS[name].replace(" (", "\n(").replace(" with ", "\nwith ")
            axes.set(xlabel=label, xlim=(0, None))
            axes.grid(axis="y", visible=False)
        grid[0].set_yticks(range(len(groups)), labels)
        grid[0].set_ylim(len(groups) - 0.5, -0.5)

    rows = [group.means() for group in groups]
    columns = ["strategy", *(each for name in compared for each in UNKNOWN.columns(name))]
    return Chart(
        "comparison",
        "The strategies on the same channels",
        _intervals(findings).replace("Bars", "Whiskers"),
        [{column: row[column] for column in columns} for row in rows],
        draw,
        (7.2, 0.9 + 0.36 * len(groups)),
    )
