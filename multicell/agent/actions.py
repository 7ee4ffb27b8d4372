"""From an action, whose values lie between −1 and 1, to beams that keep to the budget."""

from typing import Any, Literal, Protocol

import numpy as np

from multicell.arrays import ComplexArray, FloatArray, IntArray, squared_norm
from multicell.local.beamforming import heuristic_priority, slnr_beams
from multicell.model.cell import Cell
from multicell.strategy import View

ActionKind = Literal["powers", "beams"]

# An action of ±1 multiplies the paper's λ by 10 to the power of ± this.
PRIORITY_DECADES = 3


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
    values = np.zeros((cell.subcarriers, len(cell.terminals), action.shape[2]))
    values[:, order] = np.minimum(np.maximum(action[:, : len(order)], -1.0), 1.0)
    return _Powers(values, cell) if kind == "powers" else _Beams(values, cell)


class _Powers:
    """p = a_0 q_j / K_c where a_0 > 0. The beams are Corollary 1's, with λ times 1000^a_1."""

    def __init__(self, values: FloatArray, cell: Cell) -> None:
        shares = np.maximum(values[..., 0], 0) * cell.servable
        self.powers = shares * (cell.power / max(shares.sum(), cell.subcarriers))
        self._factors, self._cell = 10 ** (PRIORITY_DECADES * values[..., 1]), cell

    def beams(self, view: View) -> ComplexArray:
        cell, members = self._cell, (self.powers > 0) | view.protected
        priority = heuristic_priority(cell.weights, members) / cell.noise * self._factors
        return slnr_beams(view.channel, priority, cell.subcarriers / cell.power, self.powers)


class _Beams:
    """w = √q_j (a_real + i a_imaginary)."""

    def __init__(self, values: FloatArray, cell: Cell) -> None:
        beams = values[..., : cell.antennas] + 1j * values[..., cell.antennas :]
        beams *= cell.servable[:, None]
        shares = squared_norm(beams)
        scale = cell.power / max(shares.sum(), 1)
        self.powers, self._beams = scale * shares, np.sqrt(scale) * beams

    def beams(self, view: View) -> ComplexArray:
        return self._beams
