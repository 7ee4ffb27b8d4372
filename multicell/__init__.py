"""The mathematics of coordinated multicell downlinks: arrays in, arrays out."""

from multicell.beamforming import slnr_directions
from multicell.clusters import Clusters
from multicell.constraints import PowerConstraints
from multicell.problem import Problem
from multicell.quality import MeanSquareError, Quality, Rate, SymbolErrorRate
from multicell.sinr import sinr
from multicell.strategy import Cell, CentralStrategy, Reports, Strategy, View
from multicell.waterfilling import waterfill
from multicell.zero_forcing import zero_forcing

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
    "Strategy",
    "SymbolErrorRate",
    "View",
    "sinr",
    "slnr_directions",
    "waterfill",
    "zero_forcing",
]
