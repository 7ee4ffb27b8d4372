"""The map of a run: stations or sectors, terminals, and the clusters between them."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Wedge

from dvsinr.reports.chart import Chart, legend_above
from dvsinr.runs.record import RunRecord
from multicell.arrays import FloatArray

_MOST_NUMBERED = 60
# More lines than this would hide the map.
_MOST_LINKS = 1500
_LINKS: dict[str, tuple[str, dict[str, Any]]] = {
    "coordinate": (
        "coordinates towards",
        {"color": "#aaaaaa", "linewidth": 0.4, "linestyle": "--"},
    ),
    "serve": ("may serve", {"color": "#0072B2", "linewidth": 0.9}),
}


def map_chart(run: RunRecord) -> Chart | None:
    """None where the channels come with no positions."""
    network = run.network
    if not network.get("station_positions_m"):
        return None
    stations = np.array(network["station_positions_m"])
    terminals = np.array(network["terminal_positions_m"])
    links = {
        kind: [(j, k) for j, members in enumerate(network[kind]) for k in members]
        for kind in _LINKS
    }
    drawn = [kind for kind in _LINKS if kind == "serve" or len(links[kind]) <= _MOST_LINKS]

    bearings = network.get("sector_bearings_deg")
    shifts = np.array([[0, 0], *network.get("wrap_around_shifts_m", [])])

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        entries: dict[str, Artist] = {}
        scale = 1 if len(terminals) <= _MOST_NUMBERED else 0.5
        if bearings is None:
            starts = stations
            entries["station"] = _draw_places(axes, stations, "^", int(9 * scale), "black")
        else:
            starts, entries["sector"] = _draw_sectors(axes, stations, bearings, terminals)
        entries["terminal"] = _draw_places(axes, terminals, "o", int(4 * scale), "#D55E00")
        axes.autoscale_view()
        for kind in drawn:
            label, style = _LINKS[kind]
            lines = []
            for j, k in links[kind]:
                nearest = np.linalg.norm(stations[j] + shifts - terminals[k], axis=1).argmin()
                lines.append((starts[j] + shifts[nearest], terminals[k]))
            axes.add_collection(LineCollection(lines, **style), autolim=False)
            entries[label] = Line2D([], [], **style)
        axes.set(xlabel="x (m)", ylabel="y (m)")
        axes.set_aspect("equal", adjustable="datalim")
        axes.grid(visible=False)
        legend_above(figure, entries)

    rows = [
        {"node": "station", "index": j, "x_m": x, "y_m": y}
        | ({} if bearings is None else {"bearing_deg": bearings[j]})
        | {kind: network[kind][j] for kind in _LINKS}
        for j, (x, y) in enumerate(stations.tolist())
    ] + [
        {"node": "terminal", "index": k, "x_m": x, "y_m": y}
        for k, (x, y) in enumerate(terminals.tolist())
    ]
    caption = "Places and clusters in slot 0, as the strategy saw them."
    if len(shifts) > 1:
        caption += " The layout wraps around: a line that starts at no sector is from a copy."
    if len(drawn) < len(_LINKS):
        caption += " The coordination clusters are too dense to draw; the CSV file lists them."
    return Chart("map", "The network", caption, rows, draw, (6.0, 5.0))


def _draw_places(axes: Axes, places: FloatArray, marker: str, size: int, colour: str) -> Artist:
    (points,) = axes.plot(*places.T, marker, markersize=size, color=colour, zorder=3)
    beside = size / 2 + 2, 3
    for index, place in enumerate(places if len(places) <= _MOST_NUMBERED else ()):
        axes.annotate(str(index), place, beside, textcoords="offset points", size=7, color=colour)
    return points


def _draw_sectors(
    axes: Axes, sites: FloatArray, bearings_deg: list[float], terminals: FloatArray
) -> tuple[FloatArray, Artist]:
    """A numbered wedge for each. Returns their middles, where their lines start."""
    radius = np.ptp(np.vstack([sites, terminals]), axis=0).max() / 26
    angle = np.radians(bearings_deg)
    middles = sites + 0.6 * radius * np.column_stack([np.cos(angle), np.sin(angle)])
    for index, (site, bearing) in enumerate(zip(sites, bearings_deg, strict=True)):
        wedge = Wedge(site, radius, bearing - 55, bearing + 55, fc="#eeeeee", ec="black", lw=0.6)
        axes.add_patch(wedge).set_zorder(2.5)
        x, y = middles[index]
        axes.text(x, y, str(index), size=5, ha="center", va="center", zorder=4)
    return middles, wedge
