"""The cell-free literature's centralised baseline.

Demir, Björnson and Sanguinetti, "Foundations of User-Centric Cell-Free Massive MIMO", chapter 6.
"""

import numpy as np

from multicell.arrays import ComplexArray, FloatArray, squared, station_sums
from multicell.centralised.partial_mmse import PartialMmse
from multicell.centralised.wmmse import station_budgets
from multicell.model.layer_rank import layer_shares
from multicell.model.problem import Problem
from multicell.strategy import CentralStrategy


class CentralMmse(CentralStrategy):
    """The centralised cell-free baseline: partial MMSE, with fractional power allocation.

    Terminal k's power is in proportion to (Σ_{j serving k} β_jk)^υ / √ω_k, where ω_k is the largest
    share of its beams' power at one station. The busiest of its stations then sets the scale.

    Args:
        power_exponent: υ, from −2 to 2. Below 0 it favours weak terminals, at a cost in sum rate.
    """

    def __init__(self, power_exponent: float = -0.5) -> None:
        if not -2 <= power_exponent <= 2:
            raise ValueError(f"power_exponent must be from -2 to 2, not {power_exponent}")
        self._exponent = power_exponent

    def check(self, problem: Problem) -> None:
        station_budgets(problem)

    def beamform(self, problem: Problem) -> ComplexArray:
        channel, budgets = problem.known_channel, station_budgets(problem)
        serve, gain = problem.clusters.serve, problem.gain
        if gain is None:
            gain = station_sums(squared(channel).mean(axis=0), problem.antennas).T
        strength = (gain * serve).sum(axis=0)
        served = (strength > 0) & (problem.weights > 0)
        factors = _layer_shares(problem, budgets / len(channel) / (serve * served).sum(1).clip(1))
        served &= factors > 0

        # In the uplink each terminal has an equal share of all stations' power.
        ridge = np.full(len(budgets), len(channel) * max(served.sum(), 1) / budgets.sum())
        if problem.error is not None:
            ridge += problem.error @ served
        ridge = np.repeat(ridge, problem.antennas)
        priority = np.broadcast_to(served, channel.shape[:2]).astype(float)
        receivers = PartialMmse(problem.serving)
        directions = receivers.directions(channel, priority, np.tile(ridge, (len(channel), 1)))
        # At the MMSE vectors' own lengths, a terminal's gain hardly fades over the subcarriers.
        received = channel @ directions.mT
        heard = served @ squared(received) + squared(directions) @ ridge
        lengths = received.diagonal(axis1=1, axis2=2).real / np.where(heard > 0, heard, np.inf)
        total = np.linalg.norm(lengths, axis=0)
        directions = directions * (lengths / np.where(total > 0, total, np.inf))[..., None]

        shares = station_sums(squared(directions).sum(axis=0), problem.antennas).T
        shares /= budgets[:, None]
        largest = shares.max(axis=0)
        served &= largest > 0
        wanted = np.zeros(len(served))
        wanted[served] = strength[served] ** self._exponent / np.sqrt(largest[served])
        wanted *= factors
        busiest = np.where(serve, (shares @ wanted)[:, None], 0).max(axis=0)
        return directions * np.sqrt(wanted / np.where(served, busiest, 1))[:, None]


def _layer_shares(problem: Problem, power: FloatArray) -> FloatArray:
    """With `power` for each stream of a station, [station]."""
    serving = problem.clusters.serve * power[:, None]
    snr = station_sums(squared(problem.channel).mean(axis=0), problem.antennas).T * serving
    error = 0 if problem.error is None else problem.error
    floor = 1 + np.array(problem.antennas) @ (error * serving)
    return layer_shares(snr.sum(axis=0), floor, problem.layers)
