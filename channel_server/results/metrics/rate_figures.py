"""Figures over a run's terminals."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from multicell.arrays import FloatArray

CELL_EDGE_PERCENTILE = 5
# Iterative strategies leave a terminal that they give up a trace of power.
_NOTHING_OF_MEAN = 1e-3


def counted_rates(run: Mapping[str, Any]) -> FloatArray:
    """The rates of the terminals with a weight, which leaves out those with no coverage."""
    return np.array(run["terminal_rates"], float)[np.array(run["weights"]) > 0]


def unserved_share(rates: FloatArray) -> float | None:
    """Of the terminals, those that get nothing: at most a thousandth of the mean rate."""
    return float((rates <= _NOTHING_OF_MEAN * rates.mean()).mean()) if len(rates) else None


def cell_edge(rates: FloatArray) -> float | None:
    """None where it falls among the terminals that get nothing, whose share then says more."""
    unserved = unserved_share(rates)
    if unserved is None or 100 * unserved >= CELL_EDGE_PERCENTILE:
        return None
    return float(np.percentile(rates, CELL_EDGE_PERCENTILE))


def geometric_mean(rates: FloatArray) -> float | None:
    """What proportional fairness maximises."""
    if not len(rates):
        return None
    return float(np.exp(np.log(rates).mean())) if rates.all() else 0.0


def jain_fairness(rates: FloatArray) -> float | None:
    """(Σ r)² / (K Σ r²), from 1/K if one terminal has all, to 1 if all have the same."""
    squares = float((rates**2).sum())
    return float(rates.sum()) ** 2 / (len(rates) * squares) if squares else None
