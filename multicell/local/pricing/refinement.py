"""Beams and powers for given sets, by iterating the local problem's optimality conditions."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from multicell.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    IntArray,
    normalised,
    pack,
    squared,
)
from multicell.local.pricing.local_problem import LocalProblem, priced_beams
from multicell.local.pricing.taxed_waterfilling import taxed_waterfill


class Prices(NamedTuple):
    """Where the iteration stands, for several candidate plans at once.

    Attributes:
        priority: λ in S and zero elsewhere, so it also names S; [plan, subcarrier, terminal].
        interference: I, from which λ follows in A; with the same axes.
        power: ω, [plan].
    """

    priority: FloatArray
    interference: FloatArray
    power: FloatArray

    @property
    def streams(self) -> BoolArray:
        """The terminals with a priority, [plan, subcarrier, terminal]."""
        return self.priority > 0


@dataclass(frozen=True)
class Plans:
    """The outcome of the iteration.

    Attributes:
        prices: from which to go on.
        powers: in mW, [plan, subcarrier, terminal].
        directions: of unit norm in S, [plan, subcarrier, terminal, antenna].
        sinr: P_k / I_k in S, [plan, subcarrier, terminal].
        value: Σ_k μ_k u(P_k / I_k), [plan, subcarrier].
    """

    prices: Prices
    powers: FloatArray
    directions: ComplexArray
    sinr: FloatArray
    value: FloatArray


def refine(
    problem: LocalProblem, start: Prices, steps: int, powers: FloatArray | None = None
) -> Plans:
    """Set the directions by Corollary 1, the powers by taxed waterfilling, and then λ; repeat.

    Stream k's tax is t_k = Σ_{i≠k} λ_i |g_i v_k|². A fixed point satisfies the
    Karush–Kuhn–Tucker conditions of the local problem.

    Args:
        steps: at least 1.
        powers: [plan, subcarrier, terminal], to hold them fixed and move only the directions.
    """
    listeners = _Listeners(problem, start.priority)
    own, places = listeners.own, np.arange(listeners.own.stop)
    rows, weights, signal = listeners.rows, listeners.weights, listeners.signal
    interference, price = listeners.of(start.interference), start.power
    priority = weights * problem.utility.price(signal, interference)
    priority[..., own] = listeners.of(start.priority)[..., own]
    # A saturating quality's λ swings so widely that full steps would overshoot for ever.
    damping = 0.5 if problem.utility.saturates else 0
    for _ in range(steps):
        directions = normalised(priced_beams(rows, priority, price[:, None], rows[..., own, :]).mT)
        coupling = squared(rows @ directions.mT)
        gains = coupling[..., places, places]
        coupling[..., places, places] = 0
        if powers is None:
            sent, clearing = taxed_waterfill(
                gains / interference[..., own],
                weights[..., own],
                (priority[..., None, :] @ coupling)[..., 0, :],
                problem.budget,
                problem.utility,
                price,
                problem.least_price,
            )
            # Where taxes outweigh ω, a full step would swing it over many decades.
            price = (price + clearing) / 2
        else:
            sent = listeners.of(powers)[..., own]
        interference = 1 + (coupling @ sent[..., None])[..., 0]
        signal[..., own] = gains * sent
        wanted = weights * problem.utility.price(signal, interference)
        priority = wanted + damping * (priority - wanted) * (wanted > 0)
    caused = listeners.by_terminal((interference - 1) * (signal > 0))
    sinr = signal / interference
    return Plans(
        Prices(listeners.by_terminal(priority[..., own]), 1 + caused, price),
        listeners.by_terminal(sent),
        listeners.by_terminal(directions),
        listeners.by_terminal(sinr[..., own]),
        (weights * problem.utility(sinr)).sum(axis=2),
    )


class _Listeners:
    """S and then A, packed along one axis, so that a stream's own gain lies on the diagonal."""

    def __init__(self, problem: LocalProblem, priority: FloatArray) -> None:
        plans, subcarriers, self._terminals = priority.shape
        scheduled = pack((priority > 0).reshape(-1, self._terminals))
        protected = pack(np.tile(problem.protected, (plans, 1)))
        index, self._used = (
            np.hstack(pair).reshape(plans, subcarriers, -1)
            for pair in zip(scheduled, protected, strict=True)
        )
        self._at: tuple[IntArray, ...] = (
            *np.indices((plans, subcarriers, 1), sparse=True)[:2],
            index,
        )
        self.own = slice(scheduled[0].shape[1])
        self.rows = problem.channel[self._at] * self._used[..., None]
        self.weights = problem.weights[index] * self._used
        self.signal = problem.signal[self._at[1:]] * self._used

    def of(self, values: FloatArray) -> FloatArray:
        """From [plan, subcarrier, terminal]."""
        return values[self._at]

    def by_terminal(self, packed: NDArray[Any]) -> NDArray[Any]:
        """Back from the first places, or all of them, with zeros for the other terminals."""
        plan, subcarrier, place = self._used[..., : packed.shape[2]].nonzero()
        values = np.zeros((*packed.shape[:2], self._terminals, *packed.shape[3:]), packed.dtype)
        terminal = self._at[2][plan, subcarrier, place]
        values[plan, subcarrier, terminal] = packed[plan, subcarrier, place]
        return values
