"""Each strategy's colour, marker and line. Any two differ in all three, so grey print will do."""

from collections.abc import Iterable
from typing import Any, NamedTuple


class PlotStyle(NamedTuple):
    colour: str
    marker: str
    line: Any = "-"


# The colours are Okabe and Ito's and Tol's, which colour-blind readers tell apart.
STRATEGIES = {
    "optimal": PlotStyle("#000000", "*", (0, (8, 1.5))),
    "optimal-incoherent": PlotStyle("#777777", "x", (0, (1, 1.2))),
    "wmmse": PlotStyle("#56B4E9", "P", (0, (6, 1.5, 1, 1.5, 1, 1.5))),
    "cvsinr": PlotStyle("#0072B2", "s", (0, (4, 1.5))),
    "dvsinr-joint": PlotStyle("#661100", "8", (0, (14, 1.5))),
    "central-mmse": PlotStyle("#6699CC", "d", (0, (3, 1.5, 1, 1.5, 1, 1.5, 1, 1.5))),
    "local-mmse": PlotStyle("#DDCC77", "<", (0, (3, 3))),
    "local-mr": PlotStyle("#CC6677", ">", (0, (1, 3))),
    "distributed-wmmse": PlotStyle("#225555", "H", (0, (7, 2, 2, 2, 2, 2))),
    "dvsinr-priced": PlotStyle("#CC79A7", "D", (0, (10, 1.5, 3, 1.5))),
    "dvsinr": PlotStyle("#D55E00", "^"),
    "coordinated-zf": PlotStyle("#009E73", "v", (0, (5, 1.5, 1, 1.5))),
    "single-cell": PlotStyle("#E69F00", "o", (0, (2, 1.5))),
}
# For a user's strategies, and for curves that are not strategies: from Tol's muted colours.
_COLOURS = ("#332288", "#44AA99", "#882255", "#999933", "#88CCEE", "#117733", "#AA4499")
_MARKERS = ("p", "X", "h", "1", "4", "2", "+", "3")
_LINES = ("-", "--", "-.", ":")


def spare_style(index: int) -> PlotStyle:
    return PlotStyle(_COLOURS[index % 7], _MARKERS[index % 8], _LINES[index % 4])


def strategy_styles(names: Iterable[str]) -> dict[str, PlotStyle]:
    own = sorted(set(names) - STRATEGIES.keys())
    return STRATEGIES | {name: spare_style(index) for index, name in enumerate(own)}
