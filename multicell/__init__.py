"""The mathematics of coordinated multicell downlinks: arrays in, arrays out.

The centralised solvers load on first use, so that a station needs only NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from multicell.agent.strategy import Agent
from multicell.halves import CoordinatorHalf, MessageError, StationHalf
from multicell.local.beamforming import slnr_directions
from multicell.local.waterfilling import waterfill
from multicell.local.zero_forcing import zero_forcing
from multicell.model.cell import Cell
from multicell.model.clusters import Clusters
from multicell.model.constraints import PowerConstraints
from multicell.model.deployment import Deployment
from multicell.model.problem import Problem
from multicell.model.quality import MeanSquareError, Quality, Rate, SymbolErrorRate
from multicell.model.sinr import sinr
from multicell.peers import PeerStrategy
from multicell.quantised import Quantised
from multicell.strategy import CentralStrategy, Reports, Strategy, View

if TYPE_CHECKING:
    from multicell.centralised.local_optimum import wmmse_beams
    from multicell.centralised.optimum.search import global_optimum
    from multicell.centralised.optimum.targets import SolverError, meet_targets
    from multicell.centralised.virtual_uplink import parametrised_beams

_SOLVERS = {
    "SolverError": "multicell.centralised.optimum.targets",
    "global_optimum": "multicell.centralised.optimum.search",
    "meet_targets": "multicell.centralised.optimum.targets",
    "parametrised_beams": "multicell.centralised.virtual_uplink",
    "wmmse_beams": "multicell.centralised.local_optimum",
}

__all__ = [
    "Agent",
    "Cell",
    "CentralStrategy",
    "Clusters",
    "CoordinatorHalf",
    "Deployment",
    "MeanSquareError",
    "MessageError",
    "PeerStrategy",
    "PowerConstraints",
    "Problem",
    "Quality",
    "Quantised",
    "Rate",
    "Reports",
    "SolverError",
    "StationHalf",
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
