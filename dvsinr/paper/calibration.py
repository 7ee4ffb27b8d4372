"""Puts any channels on one scale of SNR, whatever their path loss or calibration."""

from typing import Any

import numpy as np

from channel_server import ScenarioError
from channel_server.planning import Plan
from channel_server.scenario import FileChannel, check_scenario, scenario_keys
from multicell.arrays import FloatArray


def link_gains_db(keys: dict[str, Any]) -> FloatArray:
    """Long-term gains per antenna, less a subcarrier's share of the power, [station, terminal]."""
    channel = check_scenario(keys).channel
    if isinstance(channel, FileChannel):
        # Any level will do, since the noise is then set from it.
        keys = scenario_keys(keys, {"channel.accept": [*channel.accept, "normalised", "too-weak"]})
    radio = (plan := Plan(check_scenario(keys))).radio
    if plan.stations < 2:
        raise ScenarioError('the scenarios need two stations or more: is there a "station" axis?')
    with np.errstate(divide="ignore"):
        return 10 * np.log10(plan.first_deployment.gain * radio.noise / radio.subcarriers)


def at_mean_snr(keys: dict[str, Any], terminals: int, drops: int) -> dict[str, Any]:
    """The scenario, with the noise at which the power in dBm is the mean SNR in dB.

    The mean is in dB, over the terminals of some drops, each from its strongest station.
    """
    first = check_scenario(keys).seed
    gains = [
        link_gains_db(scenario_keys(keys, {"seed": seed, "network.terminals": terminals}))
        for seed in range(first, first + drops)
    ]
    strongest = np.max(gains, axis=1)
    mean_db = strongest[np.isfinite(strongest)].mean()
    return scenario_keys(keys, {"network.noise_dbm": round(float(mean_db), 1)})


def link_margins_db(keys: dict[str, Any]) -> list[float]:
    """By how much each terminal's strongest station leads the next."""
    second, first = np.sort(link_gains_db(keys), axis=0)[-2:]
    return (first - second).tolist()
