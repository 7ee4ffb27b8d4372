"""Our samples of the calibration's metrics, one for each terminal. Clauses 7.8.1 and 7.8.2."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from typing import Any

import numpy as np

import dvsinr
from channel_server.channels.models.tr38901.antenna import Panel, TerminalArray
from channel_server.channels.models.tr38901.drop import Drop
from channel_server.channels.models.tr38901.parameters import Parameters
from channel_server.channels.models.tr38901.rays import Rays, sum_into_taps
from channel_server.scenario import Scenario, check_scenario
from channel_server.scenario.channel.tr38901 import SECTOR_BEARINGS_DEG, Tr38901Channel
from multicell.arrays import FloatArray, IntArray, squared

Samples = dict[str, FloatArray]

TERMINALS_PER_DROP = 570
_TILT_DEG = {"uma": 12, "umi": 12, "inh": 20}
_RECEIVER = TerminalArray(antennas=2, downtilt_deg=90)
_RESOURCE_BLOCK_HZ = 15e3 * (np.arange(12) - 5.5)


def _scenario(case: str) -> Scenario:
    """Of a case such as "UMa-6GHz". Power and noise are the defaults that a user gets."""
    name, carrier = case.lower().removesuffix("ghz").split("-")
    channel = {"model": "tr38901", "scenario": name, "carrier_ghz": float(carrier)}
    city = {} if name == "inh" else {"sites": 19, "high_loss": 0.5}
    return check_scenario({"channel": channel | city, "network": {"subcarriers": 1}})


def _over_drops(
    case: str, drops: int, measure: Callable[[Drop, Scenario], Samples], *, as_in_2016: bool = False
) -> Samples:
    scenario = _scenario(case)
    assert isinstance(scenario.channel, Tr38901Channel)
    parameters = Parameters.of(scenario.channel.scenario, scenario.channel.carrier_ghz)
    parameters = _as_in_2016(parameters) if as_in_2016 else parameters
    return _joined(
        measure(Drop(scenario.channel, TERMINALS_PER_DROP, seed, parameters), scenario)
        for seed in range(drops)
    )


def _joined(parts: Iterable[Samples]) -> Samples:
    found = defaultdict(list)
    for part in parts:
        for metric, values in part.items():
            found[metric].append(values)
    return {metric: np.concatenate(values) for metric, values in found.items()}


def _db(power: FloatArray) -> FloatArray:
    return 10 * np.log10(power)


def _serving_and_rest(gain: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Of gains [terminal, station]."""
    ranked = np.sort(gain, axis=1)
    return ranked[:, -1], ranked[:, :-1].sum(axis=1)


def _as_in_2016(parameters: Parameters) -> Parameters:
    """With TR 38.900's cluster spreads behind a wall, and the shadowing's sign reversed."""
    conditions = {}
    for name, condition in parameters.conditions.items():
        opposite = {lsp: -value for lsp, value in condition.correlation["sf"].items()}
        conditions[name] = replace(condition, correlation=condition.correlation | {"sf": opposite})
    conditions["o2i"] = replace(conditions["o2i"], cluster_asa_deg=20, cluster_zsa_deg=6)
    return replace(parameters, conditions=conditions)


def large_scale(case: str, drops: int) -> Samples:
    """Table 7.8-1: one port of ten elements, its gain along the straight way, and no fading."""

    def measure(drop: Drop, scenario: Scenario) -> Samples:
        links, network = drop.links, scenario.network
        port = Panel(port_rows=10, tilt_deg=_TILT_DEG[scenario.channel.given("scenario")])
        azimuth = links.azimuth[..., None] - np.radians(SECTOR_BEARINGS_DEG)
        antenna = port.amplitude(links.zenith[..., None], azimuth) ** 2
        gain = antenna * 10 ** (drop.large_scale.gain_db[..., None] / 10)
        serving, rest = _serving_and_rest(gain.reshape(len(gain), -1))
        noise_dbm = network.receiver_noise_dbm(network.noise_figure_db)
        noise = 10 ** (np.subtract(noise_dbm, network.power_dbm) / 10)
        return {
            "coupling_gain_db": _db(serving),
            "sir_db": _db(serving / rest),
            "sinr_db": _db(serving / (rest + noise)),
        }

    return _over_drops(case, drops, measure)


def full(case: str, drops: int, *, as_in_2016: bool = False) -> Samples:
    """Table 7.8-2, as "config1.asd_deg" and so on. Both panels see the same rays.

    The spreads of "config2" are for the comparison with Sionna, and have its definition.

    Args:
        as_in_2016: whether to allow for the two causes of our misses in the cities, which
            docs/validation/calibration.md gives. They are no part of the model.
    """

    def measure(drop: Drop, scenario: Scenario) -> Samples:
        groups, tilt = list(drop.rays()), _TILT_DEG[scenario.channel.given("scenario")]
        first_ports = {
            "config1": Panel(slants_deg=(45,), port_rows=4, port_columns=4, tilt_deg=tilt),
            "config2": Panel(),
        }
        samples: Samples = {}
        for config, port in first_ports.items():
            gain = _received_power(drop, groups, port)
            serving, rest = _serving_and_rest(gain)
            site, sector = np.divmod(gain.argmax(axis=1), 3)
            served = list(filter(None, (_only(rays, site) for rays in groups)))
            definition = circular_spread if config == "config1" else phasor_spread
            found = _joined(spreads(rays, definition) for rays in served)
            if config == "config2":
                found |= _joined(_singular_values(drop, r, sector) for r in served)
            found["coupling_gain_db"] = _db(serving)
            found["wideband_sir_db"] = _db(serving / rest)
            samples |= {f"{config}.{metric}": values for metric, values in found.items()}
        return samples

    return _over_drops(case, drops, measure, as_in_2016=as_in_2016)


def _received_power(drop: Drop, groups: list[Rays], port: Panel) -> FloatArray:
    """From port 0, as a mean over the terminal's antennas, [terminal, station]."""
    gain = np.empty((*drop.links.offset.shape, 3))
    for rays in groups:
        coefficients = drop.coefficients(rays, port, _RECEIVER, np.zeros(0))
        gain[rays.terminal, rays.site] = coefficients.mean_gain[..., 0].mean(axis=1)
    return gain.reshape(len(gain), -1)


def _only(rays: Rays, serving_site: IntArray) -> Rays | None:
    kept = rays.site == serving_site[rays.terminal]
    parts = (getattr(rays, field.name)[..., kept] for field in fields(rays))
    return Rays(*parts) if kept.any() else None


def spreads(rays: Rays, angle_spread: Callable[[FloatArray, FloatArray], FloatArray]) -> Samples:
    """Of each link's rays, weighted by their powers."""
    power = rays.power / rays.power.sum(axis=(0, 1), dtype=float)
    taps = sum_into_taps(power)
    variance = (taps * (rays.delay_s - (taps * rays.delay_s).sum(axis=0)) ** 2).sum(axis=0)
    angles = {"asd_deg": rays.aod, "zsd_deg": rays.zod, "asa_deg": rays.aoa, "zsa_deg": rays.zoa}
    flat = -1, len(rays.site)
    return {"delay_spread_ns": 1e9 * np.sqrt(variance)} | {
        metric: np.degrees(angle_spread(angle.reshape(flat), power.reshape(flat)))
        for metric, angle in angles.items()
    }


def circular_spread(angle: FloatArray, power: FloatArray) -> FloatArray:
    """TR 25.996, annex A: the least RMS spread, wherever the circle is cut open.

    Args:
        angle, power: [ray, link], in radians and with a sum of 1.
    """
    angle = angle.astype(float) % (2 * np.pi)
    order = angle.argsort(axis=0)
    angle, power = np.take_along_axis(angle, order, 0), np.take_along_axis(power, order, 0)
    # A cut after a ray moves that ray, and all before it, on by one turn.
    mean = (power * angle).sum(axis=0) + 2 * np.pi * power.cumsum(axis=0)
    growth = power * ((angle + 2 * np.pi) ** 2 - angle**2)
    square = (power * angle**2).sum(axis=0) + growth.cumsum(axis=0)
    return np.sqrt(np.maximum(square - mean**2, 0).min(axis=0))


def phasor_spread(angle: FloatArray, power: FloatArray) -> FloatArray:
    """TR 38.901, Eq. A-1: √(−2 ln |Σ P exp(iφ)|)."""
    return np.sqrt(-2 * np.log(np.abs((power * np.exp(1j * angle.astype(float))).sum(axis=0))))


def _singular_values(drop: Drop, rays: Rays, sector: IntArray) -> Samples:
    """The eigenvalues of the mean of H Hᴴ over a resource block, without the link's gain."""
    channels = drop.coefficients(rays, Panel(2, 2), _RECEIVER, _RESOURCE_BLOCK_HZ).channels(0)
    by_sector = channels.reshape(*channels.shape[:-1], 3, -1)
    matrix = by_sector[np.arange(len(channels)), :, :, sector[rays.terminal]]
    second, first = _db(np.linalg.eigvalsh((matrix @ matrix.conj().mT).mean(axis=1))).T
    gain_db = drop.large_scale.gain_db[rays.terminal, rays.site]
    return {
        "singular_1_db": first - gain_db,
        "singular_2_db": second - gain_db,
        "singular_ratio_db": first - second,
    }


def like_sionna(settings: dict[str, Any], drops: int) -> Samples:
    """Of each terminal's serving link, in the channels that a user gets."""

    def alike(one: Any, other: Any) -> FloatArray:
        norms = np.linalg.norm(one, axis=(1, 2)) * np.linalg.norm(other, axis=(1, 2))
        return np.abs((one.conj() * other).sum(axis=(1, 2))) / norms

    def measure(seed: int) -> Samples:
        channels = dvsinr.channels(settings=settings | {"seed": seed})
        gain = squared(channels[0]).mean(axis=(0, 3))
        serving, rest = _serving_and_rest(gain)
        now, later = channels[:2, :, np.arange(len(gain)), gain.argmax(axis=1)].swapaxes(1, 2)
        modes = np.linalg.svd(now, compute_uv=False) ** 2
        return {
            "gain_db": _db(serving),
            "sir_db": _db(serving / rest),
            "next_subcarrier": alike(now[:, :-1], now[:, 1:]),
            "next_slot": alike(now, later),
            "first_mode": modes[:, 0] / modes.sum(axis=1),
        }

    return _joined(map(measure, range(drops)))
