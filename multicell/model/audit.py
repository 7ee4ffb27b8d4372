"""The rules that every station's beams must keep."""

import math

import numpy as np

from multicell.arrays import Bool2D, BoolArray, ComplexArray, Float2D, IntArray, squared
from multicell.compilation import entry_kernel
from multicell.model.constraints import PowerLimit

BUDGET_TOLERANCE = 1e-6


class BeamError(ValueError):
    """Beams that no station may transmit."""


def audit_members(served: BoolArray, servable: BoolArray, terminals: IntArray) -> None:
    """Refuse a beam, in `served` [subcarrier, terminal], for a terminal outside D_j."""
    if np.count_nonzero(served > servable):
        outside = served.any(axis=0) & ~servable
        raise BeamError(f"a beam serves terminal {terminals[outside][0]}, which is outside D_j")


@entry_kernel
def are_admissible(powers: Float2D, scheduled: Bool2D) -> bool:
    """Whether the powers [subcarrier, terminal] are finite, not negative, and zero outside S."""
    admissible = powers.shape == scheduled.shape
    for c in range(len(powers) if admissible else 0):
        for k in range(powers.shape[1]):
            admissible &= (powers[c, k] == 0) | ((0 < powers[c, k] < math.inf) & scheduled[c, k])
    return admissible


def audit_power(beams: ComplexArray, budget: float, limit: PowerLimit) -> float:
    """The power in mW of one station's beams [stream, antenna], if they keep to its budget.

    A total limit is for the caller to check, on the sum over the stations.
    """
    total = float(np.vdot(beams, beams).real)
    if not math.isfinite(total):
        raise BeamError("the beams are not finite")
    if limit == "per-antenna":
        spent = squared(beams).sum(axis=0)
        audit_budget(float(spent.max()), budget / len(spent), f"antenna {spent.argmax()}'s")
    elif limit == "per-station":
        audit_budget(total, budget, "the")
    return total


def audit_budget(spent: float, budget: float, whose: str) -> None:
    if spent > budget * (1 + BUDGET_TOLERANCE):
        raise BeamError(f"the beams take {spent:.9g} mW, but {whose} budget is {budget:.9g} mW")
