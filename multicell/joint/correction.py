"""A station's correction of its planned beams, for its forecast's error, and for new files."""

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, FloatArray, squared_norm
from multicell.local.beamforming import slnr_directions
from multicell.local.power_price import power_price


def corrected_beams(
    planned: ComplexArray,
    forecast: ComplexArray,
    channel: ComplexArray,
    priority: FloatArray,
    ridge: FloatArray,
    budget: float,
) -> ComplexArray:
    """The W within the budget that minimises ‖Λ^½ (H W − Ĥ Ŵ)‖² + ω ‖W − Ŵ‖².

    So the terminals get from this station what the others' planned beams count on. If the budget
    allows, W = Ŵ − (H^H Λ H + ω I)⁻¹ H^H Λ (H − Ĥ) Ŵ.

    Args:
        planned, forecast, channel: Ŵ, Ĥ and H, each [subcarrier, terminal, antenna].
        priority: λ, [subcarrier, terminal].
        ridge: ω, [subcarrier].
    """
    weighted = channel.conj().mT * priority[:, None]
    levels, basis = np.linalg.eigh(weighted @ channel)
    ridge = ridge[:, None] + 1e-13 * levels[:, -1:]
    target = basis.conj().mT @ ((weighted @ forecast) @ planned.mT + ridge[..., None] * planned.mT)
    levels = levels.clip(0) + ridge
    target /= (levels + power_price(levels, squared_norm(target) / budget))[..., None]
    return (basis @ target).mT / np.sqrt(max(squared_norm(target).sum() / budget, 1))


def with_new_files(
    beams: ComplexArray,
    channel: ComplexArray,
    priority: FloatArray,
    price: float,
    new: BoolArray,
    budget: float,
) -> ComplexArray:
    """The power that the plan leaves goes to terminals that it did not know of, in equal shares.

    Their directions are Corollary 1's, with the plan's ω and λ, and its largest λ as their own.

    Args:
        new: those terminals, [terminal].
    """
    spare = max(budget - squared_norm(beams).sum(), 0)
    priority = np.where(new, priority.max() or price * budget, priority)
    directions = slnr_directions(channel, priority, price)
    return np.where(new[:, None], directions * np.sqrt(spare / new.sum() / len(beams)), beams)


def uncorrected_share(
    forecast: ComplexArray, priority: FloatArray, ridge: FloatArray
) -> FloatArray:
    """1 − λ_k h_k^H (ω I + Σ_i λ_i h_i h_i^H)⁻¹ h_k: what is left of a link's forecast error.

    Args:
        forecast: Ĥ, [..., subcarrier, terminal, antenna].
        priority: λ, [subcarrier, terminal].
        ridge: ω, [..., subcarrier].

    Returns:
        [..., subcarrier, terminal].
    """
    columns = forecast.conj().mT
    matrix = (columns * priority[:, None]) @ forecast
    ridge = ridge + 1e-13 * matrix.trace(axis1=-2, axis2=-1).real
    matrix += ridge[..., None, None] * np.eye(forecast.shape[-1])
    return (1 - priority * np.vecdot(forecast, forecast @ np.linalg.inv(matrix)).real).clip(0)
