"""The mathematics of coordinated multicell downlinks: arrays in, arrays out.

The centralised solvers load on first use, so that a station needs only NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from multicell.beamforming import slnr_directions
from multicell.clusters import Clusters
from multicell.constraints import PowerConstraints
from multicell.problem import Problem
from multicell.quality import MeanSquareError, Quality, Rate, SymbolErrorRate
from multicell.sinr import sinr
from multicell.strategy import Cell, CentralStrategy, Reports, Strategy, View
from multicell.waterfilling import waterfill
from multicell.zero_forcing import zero_forcing

if TYPE_CHECKING:
    from multicell.local_optimum import wmmse_beams
    from multicell.optimum.search import global_optimum
    from multicell.optimum.targets import SolverError, meet_targets
    from multicell.uplink import parametrised_beams

_SOLVERS = {
    "SolverError": "multicell.optimum.targets",
    "global_optimum": "multicell.optimum.search",
    "meet_targets": "multicell.optimum.targets",
    "parametrised_beams": "multicell.uplink",
    "wmmse_beams": "multicell.local_optimum",
}

__all__ = [
    "Cell",
    "CentralStrategy",
    "Clusters",
    "MeanSquareError",
    "PowerConstraints",
    "Problem",
    "Quality",
    "Rate",
    "Reports",
    "SolverError",
    "Strategy",
    "SymbolErrorRate",
    "View",
    "global_optimum",
    "meet_targets",
    "parametrised_beams",
    "sinr",
    "slnr_directions",
    "waterfill",
    "wmmse_beams",
    "zero_forcing",
]


def __getattr__(name: str) -> object:
    if name not in _SOLVERS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_SOLVERS[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
