"""The map of a run: stations, terminals, and the clusters between them."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from dvsinr.reports.chart import Chart, legend_above
from dvsinr.reports.run.record import RunRecord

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

    def draw(figure: Figure) -> None:
        axes = figure.subplots()
        entries: dict[str, Artist] = {}
        for name, places, marker, size, colour in [
            ("station", stations, "^", 9, "black"),
            ("terminal", terminals, "o", 4, "#D55E00"),
        ]:
            size = size if len(terminals) <= _MOST_NUMBERED else size // 2
            (entries[name],) = axes.plot(*places.T, marker, markersize=size, color=colour, zorder=3)
            for index, place in enumerate(places if len(places) <= _MOST_NUMBERED else ()):
                axes.annotate(
                    str(index),
                    place,
                    (size / 2 + 2, 3),
                    textcoords="offset points",
                    size=7,
                    color=colour,
                )
        for kind in drawn:
            label, style = _LINKS[kind]
            lines = [(stations[j], terminals[k]) for j, k in links[kind]]
            axes.add_collection(LineCollection(lines, **style))
            entries[label] = Line2D([], [], **style)
        axes.set(xlabel="x (m)", ylabel="y (m)")
        axes.set_aspect("equal", adjustable="datalim")
        axes.grid(visible=False)
        legend_above(figure, entries)

    rows = [
        {"node": "station", "index": j, "x_m": x, "y_m": y}
        | {kind: network[kind][j] for kind in _LINKS}
        for j, (x, y) in enumerate(stations.tolist())
    ] + [
        {"node": "terminal", "index": k, "x_m": x, "y_m": y}
        for k, (x, y) in enumerate(terminals.tolist())
    ]
    caption = "Places and clusters in slot 0, as the strategy saw them."
    if len(drawn) < len(_LINKS):
        caption += " The coordination clusters are too dense to draw; the CSV file lists them."
    return Chart("map", "The network", caption, rows, draw, (6.0, 5.0))
