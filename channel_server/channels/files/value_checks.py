"""One pass over a recording, to find what is wrong with it before a run starts."""

from dataclasses import dataclass

import numpy as np

from channel_server.channels.files.samples import Samples, in_blocks, link_power, terminal_means
from channel_server.errors import ScenarioError
from multicell.arrays import FloatArray

_MAX_AMPLITUDE = 1e30
_LISTED = 10
_DECIBELS = (
    "Channels are linear complex amplitudes: 10^(dB / 20) · exp(i · phase). For long-term power "
    'gains in dB, set channel.values = "gain-db"; losses must be saved with a minus sign.'
)


@dataclass(frozen=True)
class ValueCheck:
    """`gain` is the mean of |h|² over the whole recording, [station, terminal]."""

    gain: FloatArray
    warnings: tuple[str, ...]


def check_values(recording: Samples, values: str) -> ValueCheck:
    """Read it all. NaN and infinity are refused on the way.

    Args:
        values: the scenario's `channel.values`.
    """
    power = np.zeros((recording.terminals * recording.terminal_antennas, len(recording.antennas)))
    lowest, highest, is_complex, silent = np.inf, -np.inf, False, []
    for samples, channels in in_blocks(recording, np.arange(recording.samples)):
        parts = channels.view(np.float64)
        if not (peak := max(parts.max(), -parts.min())) <= _MAX_AMPLITUDE:
            raise ScenarioError(
                f"{recording.label} holds a value of magnitude {peak:.3g}, which no channel has. "
                "Check the byte order and the number type with which it was written."
            )
        is_complex = is_complex or bool(channels.imag.any())
        if not is_complex:
            lowest = min(lowest, channels.real.min(where=channels.real != 0, initial=np.inf))
            highest = max(highest, channels.real.max(where=channels.real != 0, initial=-np.inf))
        by_sample = link_power(channels, recording.antennas).sum(axis=1)
        power += by_sample.sum(axis=0)
        silent.extend(samples[~by_sample.any(axis=(1, 2))].tolist())

    gain = terminal_means(power, recording).T / np.array(recording.antennas)[:, None]
    gain /= recording.samples * recording.subcarriers
    if not gain.any():
        raise ScenarioError(
            f"{recording.label} is all zero where it is read. Check the variable and any "
            "select_ keys, and that the file was written to its end."
        )
    warnings = []
    if values == "amplitude" and not is_complex:
        warnings.append(_real_only(recording.label, lowest, highest, gain))
    if values == "gain-db" and highest >= 1:
        warnings.append(
            f"{recording.label} has gains of up to {20 * np.log10(highest):+.1f} dB. Losses must "
            "be saved with a minus sign, and a link with no channel as -inf, not as 0."
        )
    if dead := np.flatnonzero(~gain.any(axis=1)).tolist():
        warnings.append(
            f"{len(dead)} of {len(gain)} stations are all zero, and reach no terminal: "
            f"{listed(dead)}. Was the file written to its end?"
        )
    if dead := np.flatnonzero(~gain.any(axis=0)).tolist():
        warnings.append(
            f"{len(dead)} of {recording.terminals} terminals have no channel, and get rate 0: "
            f"{listed(dead)}."
        )
    if silent:
        warnings.append(
            f"{len(silent)} of {recording.samples} samples are all zero: {listed(silent)}. "
            "Was the file written to its end?"
        )
    return ValueCheck(gain, tuple(warnings))


def listed(things: list[int] | list[str]) -> str:
    return ", ".join(map(str, things[:_LISTED])) + (", …" if len(things) > _LISTED else "")


def _real_only(label: str, lowest: float, highest: float, gain: FloatArray) -> str:
    """The warning for values with no imaginary part, unless they are plainly gains in dB."""
    span = f"its values are real, from {lowest:.4g} to {highest:.4g}"
    one_sided = highest < -lowest / 2 or lowest > -highest / 2
    if one_sided and np.median(gain[gain > 0]) > 10**2 and max(-lowest, highest) <= 400:
        message = f"{label} looks like gains or losses in dB: {span}. {_DECIBELS}"
        if highest < 0:
            raise ScenarioError(message)
        return message
    message = (
        f"{label} has only real values, so it has no phases. If the imaginary parts are stored "
        'apart, set channel.imaginary or name a "real-imaginary" axis.'
    )
    if lowest > 0:
        message += (
            ' If they are long-term power gains, set channel.values = "gain": they are now read '
            "as amplitudes, which doubles them in dB."
        )
    return message
