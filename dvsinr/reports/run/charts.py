"""A single run over time, by terminal, and on the backhaul."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from dvsinr.reports.chart import Chart, legend_above
from dvsinr.reports.curves import Curve, Panel, Plot, distribution
from dvsinr.reports.labels import (
    FIGURE_LABELS,
    SHARE_OF_TERMINALS,
    TERMINAL_RATE,
    THROUGHPUT_METHOD,
    USER_THROUGHPUT,
    strategy_label,
)
from dvsinr.reports.plot_styles import PlotStyle, spare_style, strategy_styles
from dvsinr.runs.record import RunRecord

_MOST_POINTS = 2000
_HATCHES = ("", "////", "....", "xxxx")


def rate_chart(run: RunRecord) -> Chart:
    slots, summary = run.slots, run.summary
    figure_name = "sum_rate" if run.weights_change else "weighted_sum_rate"
    span = -(-len(slots["slot"]) // _MOST_POINTS)
    starts = np.arange(0, len(slots["slot"]), span)
    lengths = np.diff(starts, append=len(slots["slot"]))
    names = "slot", "weighted_sum_rate", "sum_rate", "backhaul_bytes"
    means = {name: np.add.reduceat(slots[name], starts) / lengths for name in names}

    def draw(figure: Figure) -> None:
        rate, traffic = figure.subplots(2, sharex=True, height_ratios=[3, 1])
        colour, marker, _ = _style(run)
        style = {"color": colour, "marker": marker, "markevery": max(1, len(starts) // 12)}
        entries: dict[str, Artist] = {}
        (entries[_label(run)],) = rate.plot(means["slot"], means[figure_name], **style)
        entries["mean"] = rate.axhline(summary[figure_name], color="black", lw=0.8, ls="--")
        traffic.plot(means["slot"], means["backhaul_bytes"], color=colour)
        for axes in (rate, traffic):
            if summary["warmup"]:
                entries["warm-up"] = axes.axvspan(-0.5, summary["warmup"] - 0.5, color="#e9e9e9")
            for first, last in _faulty_spans(run):
                entries["fault"] = axes.axvspan(
                    first - 0.5, last + 0.5, fc="none", ec="#999999", hatch="////", lw=0
                )
            axes.set(
                xlim=(-0.5, summary["slots"] - 0.5), ylim=(0, 1.1 * max(axes.dataLim.y1, 1e-9))
            )
        if not means["backhaul_bytes"].any():
            traffic.set(ylim=(-0.1, 1), yticks=[0])
        rate.set_ylabel(FIGURE_LABELS[figure_name])
        traffic.set(xlabel="Slot", ylabel="Backhaul\n(bytes per slot)")
        traffic.xaxis.set_major_locator(MaxNLocator(integer=True))
        legend_above(figure, entries)

    rows = [dict(zip(names, row, strict=True)) for row in np.array([*means.values()]).T.tolist()]
    caption = "The mean leaves out the warm-up." + f" A point spans {span} slots." * (span > 1)
    return Chart("rate-over-time", "Rate and backhaul over time", caption, rows, draw, (7.2, 4.2))


def schedule_chart(run: RunRecord) -> Chart:
    spans, shares = run.activity[:, :2].astype(int), run.activity[:, 2:]
    rates = np.array(run.summary["terminal_rates"])

    def draw(figure: Figure) -> None:
        when, rate = figure.subplots(1, 2, sharey=True, width_ratios=[4, 1])
        edges = np.append(spans[:, 0], spans[-1, 1] + 1) - 0.5, np.arange(len(rates) + 1) - 0.5
        mesh = when.pcolormesh(*edges, shares.T, cmap="Blues", vmin=0, vmax=1, rasterized=True)
        when.set(xlabel="Slot", ylabel="Terminal", ylim=(len(rates) - 0.5, -0.5))
        when.grid(visible=False)
        for axis in (when.xaxis, when.yaxis):
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        figure.colorbar(mesh, location="top", aspect=40, label="Share of the subcarriers")
        rate.barh(range(len(rates)), rates, color=_style(run).colour)
        rate.set_xlabel(TERMINAL_RATE.replace(" (", "\n("))
        rate.grid(axis="y", visible=False)

    rows = [
        {"first_slot": first, "last_slot": last}
        | {f"terminal_{k}": share for k, share in enumerate(row)}
        for (first, last), row in zip(spans.tolist(), shares.tolist(), strict=True)
    ]
    caption = "On how many of the subcarriers each terminal was served, and its mean rate."
    height = float(np.clip(2.4 + 0.06 * len(rates), 3, 6))
    return Chart("schedule", "Who was scheduled when", caption, rows, draw, (7.2, height))


def throughput_chart(run: RunRecord) -> Chart:
    users = [x for x in run.summary["traffic"]["terminal_throughput_mbps"] if x is not None]
    curve = Curve(_label(run), _style(run), *distribution(np.array(users)))
    plot = Plot([Panel("", [curve])], USER_THROUGHPUT, SHARE_OF_TERMINALS, "distribution")
    return plot.chart("user-throughput", "Distribution of the user throughput", THROUGHPUT_METHOD)


def backhaul_chart(run: RunRecord) -> Chart:
    stations, types = (run.summary["backhaul"][key] for key in ("by_station", "by_type"))
    rows = [
        {"station": j, "type": name, **own["by_type"].get(name, {"messages": 0, "bytes": 0})}
        for name in types
        for j, own in enumerate(stations)
    ]

    def draw(figure: Figure) -> None:
        axes, below = figure.subplots(), np.zeros(len(stations))
        entries: dict[str, Artist] = {}
        for index, name in enumerate(types):
            sizes = np.array([row["bytes"] for row in rows if row["type"] == name])
            style: dict[str, Any] = {
                "color": spare_style(index).colour,
                "hatch": _HATCHES[index % len(_HATCHES)],
            }
            entries[name] = axes.bar(
                range(len(sizes)), sizes, 0.6, below, ec="white", lw=0, **style
            )[0]
            below = below + sizes
        axes.set(xlabel="Station", ylabel="Backhaul in the whole run (bytes)")
        axes.set_xlim(-0.6, len(stations) - 0.4)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.yaxis.set_major_formatter(EngFormatter())
        axes.grid(axis="x", visible=False)
        legend_above(figure, entries)

    caption = "Both directions count, with framing."
    return Chart(
        "backhaul", "Backhaul by station and message type", caption, rows, draw, (6.0, 3.2)
    )


def _label(run: RunRecord) -> str:
    return strategy_label(run.summary["strategy"])


def _style(run: RunRecord) -> PlotStyle:
    return strategy_styles([run.summary["strategy"]])[run.summary["strategy"]]


def _faulty_spans(run: RunRecord) -> list[tuple[int, int]]:
    """The first and the last slot of each stretch in which anything was down."""
    turns = np.flatnonzero(np.diff(run.slots["faults"] > 0, prepend=False, append=False))
    return [(first, after - 1) for first, after in turns.reshape(-1, 2).tolist()]
