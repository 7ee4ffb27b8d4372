"""From an action, whose values lie between −1 and 1, to beams that keep to the budget."""

import math
from typing import Any, Literal, Protocol

import numpy as np

from multicell.arrays import (
    Bool1D,
    ComplexArray,
    Float2D,
    Float3D,
    FloatArray,
    Int1D,
    IntArray,
    Mutable,
)
from multicell.compilation import entry_kernel, kernel
from multicell.local.beamforming import heuristic_priority, slnr_beams
from multicell.model.cell import Cell
from multicell.strategy import View

ActionKind = Literal["powers", "beams"]

# An action of 1 multiplies the paper's λ by 1000, and one of −1 divides it.
_PRIORITY_RANGE = math.log(1000)


class Decision(Protocol):
    """One slot's action, read.

    Attributes:
        powers: in mW, [subcarrier, terminal] over C_j.
    """

    powers: FloatArray

    def beams(self, view: View) -> ComplexArray:
        """For the view at the end of the slot, which has the newest A."""


def action_shape(kind: ActionKind, subcarriers: int, rows: int, antennas: int) -> tuple[int, ...]:
    return subcarriers, rows, 2 if kind == "powers" else 2 * antennas


def checked_action(action: Any, shape: tuple[int, ...], whose: str) -> FloatArray:
    """Raises ValueError for what is no action."""
    try:
        values = np.asarray(action)
    except (ValueError, TypeError, RuntimeError) as error:
        raise ValueError(f"{whose} action is no NumPy array: {error}") from None
    if values.dtype.kind not in "fiub" or values.shape != shape:
        found = "None" if action is None else f"{values.dtype} {values.shape}"
        raise ValueError(f"{whose} action must be a real array of shape {shape}, not {found}.")
    if not np.isfinite(values).all():
        place = np.argwhere(~np.isfinite(values))[0].tolist()
        raise ValueError(f"{whose} action holds NaN or infinity, first at {place}.")
    return values


def decide(kind: ActionKind, action: FloatArray, cell: Cell, order: IntArray) -> Decision:
    """`order` gives each row's place in C_j. A terminal with no row has the action 0."""
    used = action[:, : len(order)].astype(float, order="C")
    return (_Powers if kind == "powers" else _Beams)(used, cell, order)


class _Powers:
    """p = a_0 q_j / K_c where a_0 > 0. The beams are Corollary 1's, with λ times 1000^a_1."""

    def __init__(self, action: FloatArray, cell: Cell, order: IntArray) -> None:
        self.powers = _read_powers(action, order, cell.servable, float(cell.power))
        self._action, self._cell, self._order = action, cell, order

    def beams(self, view: View) -> ComplexArray:
        cell, members = self._cell, (self.powers > 0) | view.protected
        priority = heuristic_priority(cell.weights, members) / cell.noise
        _scale_priority(priority, self._action, self._order)
        return slnr_beams(view.channel, priority, cell.subcarriers / cell.power, self.powers)


class _Beams:
    """w = √q_j (a_real + i a_imaginary)."""

    def __init__(self, action: FloatArray, cell: Cell, order: IntArray) -> None:
        self._beams, self.powers = _read_beams(action, order, cell.servable, float(cell.power))

    def beams(self, view: View) -> ComplexArray:
        return self._beams


@entry_kernel
def _read_powers(action: Float3D, order: Int1D, servable: Bool1D, budget: float) -> FloatArray:
    powers, total = np.zeros((len(action), len(servable))), 0.0
    for c in range(len(action)):
        for row in range(len(order)):
            if servable[order[row]] and action[c, row, 0] > 0:
                powers[c, order[row]] = _clipped(action[c, row, 0])
                total += powers[c, order[row]]
    scale = budget / max(total, float(len(action)))
    for c in range(len(action)):
        for k in range(len(servable)):
            powers[c, k] *= scale
    return powers


@entry_kernel
def _scale_priority(priority: Mutable[Float2D], action: Float3D, order: Int1D) -> None:
    for c in range(len(action)):
        for row in range(len(order)):
            if priority[c, order[row]] > 0:
                priority[c, order[row]] *= math.exp(_PRIORITY_RANGE * _clipped(action[c, row, 1]))


@entry_kernel
def _read_beams(
    action: Float3D, order: Int1D, servable: Bool1D, budget: float
) -> tuple[ComplexArray, FloatArray]:
    """The beams, and their powers."""
    antennas, total = action.shape[2] // 2, 0.0
    beams = np.zeros((len(action), len(servable), antennas), np.complex128)
    powers = np.zeros((len(action), len(servable)))
    for c in range(len(action)):
        for row in range(len(order)):
            for n in range(2 * antennas if servable[order[row]] else 0):
                powers[c, order[row]] += _clipped(action[c, row, n]) ** 2
            total += powers[c, order[row]]
    scale = budget / max(total, 1.0)
    amplitude = math.sqrt(scale)
    for c in range(len(action)):
        for row in range(len(order)):
            powers[c, order[row]] *= scale
            for n in range(antennas if powers[c, order[row]] > 0 else 0):
                real, imaginary = (
                    _clipped(action[c, row, n]),
                    _clipped(action[c, row, antennas + n]),
                )
                beams[c, order[row], n] = complex(amplitude * real, amplitude * imaginary)
    return beams, powers


@kernel
def _clipped(value: float) -> float:
    return min(max(value, -1.0), 1.0)
