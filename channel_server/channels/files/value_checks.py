"""One pass over a recording's values, to find what is wrong with it before a run starts."""

import math
from collections.abc import Iterator

import numpy as np

from channel_server.channels.files.doubts import Doubt, Keys
from channel_server.channels.files.formats.stored import Contents
from channel_server.channels.files.recording import Recording
from channel_server.channels.files.samples import Samples, in_blocks, link_power, terminal_means
from channel_server.channels.files.variables import same_shape_beside
from channel_server.errors import ScenarioError
from channel_server.scenario.channel.file import Axis, DoubtName, FileChannel
from channel_server.scenario.network import DEFAULT_SUBCARRIERS, Network
from multicell.arrays import BoolArray

_MAX_AMPLITUDE = 1e30
_LISTED = 10
# Of the median terminal, from its strongest station.
_PLAUSIBLE_SNR_DB = (-20, 90)
_USUAL_POWER_DBM = 30
# Linear gains stay below this, and gains or losses in dB pass it.
_LEAST_DECIBELS = 10
_FAR_BELOW_0_DB = 1e-5
_OUT_OF_REACH = 1.01e-20


class Survey:
    """What the selected values are, before `gain_db`. NaN and infinity are refused on the way.

    Attributes:
        gain: the mean of |h|² over the whole recording, [station, terminal].
    """

    def __init__(self, recording: Recording, samples: Samples) -> None:
        self._recording, self._label = recording, recording.label
        self._lowest, self._highest, self._is_complex, self._has_one = np.inf, -np.inf, False, False
        self._live_samples = np.zeros(samples.samples, bool)
        self._live_subcarriers = np.zeros(samples.subcarriers, bool)
        power = np.zeros((samples.terminals * samples.terminal_antennas, len(samples.antennas)))
        for some, channels in in_blocks(samples, np.arange(samples.samples)):
            parts = channels.view(np.float64)
            if not (peak := max(parts.max(), -parts.min())) <= _MAX_AMPLITUDE:
                raise ScenarioError(
                    f"{self._label} holds a value of magnitude {peak:.3g}, which no channel has. "
                    "Check the byte order and the number type with which it was written."
                )
            self._is_complex = self._is_complex or bool(channels.imag.any())
            if not self._is_complex:
                real = channels.real[channels.real != 0]
                self._lowest = real.min(initial=self._lowest)
                self._highest = real.max(initial=self._highest)
                self._has_one |= bool((real == 1).any())
            links = link_power(channels, samples.antennas)
            power += links.sum(axis=(0, 1))
            self._live_samples[some] = links.any(axis=(1, 2, 3))
            self._live_subcarriers |= links.any(axis=(0, 2, 3))
        self.gain = terminal_means(power, samples).T / np.array(samples.antennas)[:, None]
        self.gain /= samples.samples * samples.subcarriers
        if not self.gain.any():
            raise ScenarioError(
                f"{self._label} is all zero where it is read. Check the variable and any "
                "select_ keys, and that the file was written to its end."
            )

    def doubts(self, contents: Contents, channel: FileChannel, network: Network) -> Iterator[Doubt]:
        """What the values are comes first, since it decides their level."""
        if channel.values == "amplitude" and not self._is_complex:
            yield self._real_values(same_shape_beside(contents, channel))
        if channel.values in ("gain-db", "loss-db"):
            yield from self._decibels(channel.values)
        yield from self._zeros()
        yield from self._level(channel, network)

    def warnings(self) -> tuple[str, ...]:
        by_position = self._recording.by_position
        live = self._live_samples if by_position else self.gain.any(axis=0)
        things = "positions" if by_position else "terminals"
        dead = np.flatnonzero(~live).tolist()
        text = f"{len(dead)} of {len(live)} {things} have no channel, and get rate 0: "
        return (f"{text}{listed(dead)}.",) if dead else ()

    def _real_values(self, others: list[str]) -> Doubt:
        lowest, highest = self._lowest, self._highest
        finding = f"{self._label} has only real values, from {lowest:.4g} to {highest:.4g}."
        readings: dict[str, Keys] = {
            f'"{name}" holds their imaginary parts': {"imaginary": name}
            for name in others[:_LISTED]
            if lowest < 0 < highest
        }
        if 0 < lowest < _LEAST_DECIBELS:
            readings["they are long-term power gains, not in dB"] = {"values": "gain"}
        if lowest < -_LEAST_DECIBELS:
            readings["they are long-term gains in dB"] = {"values": "gain-db"}
        if highest > _LEAST_DECIBELS:
            readings["they are path losses in dB"] = {"values": "loss-db"}
        return Doubt(
            "real-values",
            f"{finding} Amplitudes have phases: if their imaginary parts are stored apart, name "
            'that variable in channel.imaginary, or that axis "real-imaginary" in channel.axes.',
            "they are whole linear amplitudes, which have no imaginary parts",
            readings,
        )

    def _decibels(self, values: str) -> Iterator[Doubt]:
        """A reversed sign, or a number that marks links with no channel."""
        sign, other = (1, "loss-db") if values == "gain-db" else (-1, "gain-db")
        # The values that were read are the roots of the gains.
        weakest, strongest = (round(20 * math.log10(v), 6) for v in (self._lowest, self._highest))
        best = self.gain.max(axis=0)
        if self._lowest >= 1 < self._highest:
            word, kind = ("positive", "path losses") if sign > 0 else ("negative", "gains")
            yield Doubt(
                "sign",
                f'{self._label} has only {word} values, so with values = "{values}" every link '
                "amplifies the signal. The sign seems to be reversed.",
                "every link is meant to have a gain above 0 dB",
                {f"they are {kind} in dB": {"values": other}},
            )
            return
        if self._has_one:
            mark = 0.0
        elif strongest > 0 and (strongest.is_integer() or np.median(self.gain) < _FAR_BELOW_0_DB):
            mark = sign * strongest
        elif weakest.is_integer() and best[best > 0].min() < _OUT_OF_REACH:
            # Such a terminal would count as covered, and take nearly all of the fair weights.
            mark = sign * weakest
        else:
            return
        yield Doubt(
            "no-link",
            f"{self._label} holds {mark:g} dB, which is unlike a real link, but is read as one.",
            "those links are real",
            {f"{mark:g} stands for no link": {"no_link": int(mark) if mark.is_integer() else mark}},
        )

    def _zeros(self) -> Iterator[Doubt]:
        recording, samples = self._recording, self._live_samples
        # A route may pass through places that are out of coverage.
        samples = samples | (recording.by_position and samples[-1])
        along: list[tuple[DoubtName, Axis, BoolArray]] = [
            ("zero-samples", "position" if recording.by_position else "slot", samples),
            ("zero-subcarriers", "subcarrier", self._live_subcarriers),
            ("zero-stations", "station", np.any(self.gain, axis=1)),
        ]
        for name, axis, live in along:
            if dead := np.flatnonzero(~live).tolist():
                keys = recording.keeping(axis, live)
                yield Doubt(
                    name,
                    f"{len(dead)} of {len(live)} {axis}s of {self._label} are all zero: "
                    f"{listed(dead)}. If the file was not written to its end, export it again.",
                    "they really have no channel, and belong in the results",
                    {"the rest is whole, and they are to be left out": keys} if keys else {},
                )

    def _level(self, channel: FileChannel, network: Network) -> Iterator[Doubt]:
        """A level that suits the noise at a usual power is right at any power of a sweep."""
        best = self.gain.max(axis=0)
        gain_db = np.median(10 * np.log10(best[best > 0])) + channel.gain_db
        subcarriers = self._recording.subcarriers
        if channel.values != "amplitude":
            subcarriers = network.subcarriers or DEFAULT_SUBCARRIERS
        noise_dbm = network.noise_dbm
        if noise_dbm is None:
            noise_dbm = network.receiver_noise_dbm(network.noise_figure_db)
        at_0_dbm = gain_db - 10 * np.log10(subcarriers) - np.median(noise_dbm)
        snr_db = at_0_dbm + np.median(network.power_dbm)
        low, high = _PLAUSIBLE_SNR_DB
        if low <= snr_db <= high or low <= at_0_dbm + _USUAL_POWER_DBM <= high:
            return
        if self.gain.size > 1 and np.allclose(self.gain, self.gain.max(), rtol=1e-3, atol=0):
            cure = (
                "All its links have the same gain. If each was normalised, the path loss is gone, "
                "and no key brings it back: export the channels again without normalising."
            )
        else:
            cure = (
                "Channels must hold the path loss, so export them without normalising. If one "
                "factor scales them all, undo it with channel.gain_db, or give network.power_dbm "
                "and network.noise_dbm on the file's scale."
            )
        yield Doubt(
            "normalised" if snr_db > high else "too-weak",
            f"the median terminal in {self._label} has a gain of {gain_db:.0f} dB, which makes an "
            f"SNR of {snr_db:.0f} dB, where no network works. {cure}",
            "you mean that SNR",
        )


def listed(things: list[int] | list[str]) -> str:
    return ", ".join(map(str, things[:_LISTED])) + (", …" if len(things) > _LISTED else "")
