"""The true channels, slot by slot, and the stations' imperfect view of them."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from channel_server.air.csi_errors import CsiErrors
from channel_server.air.directions import ReceiveDirections
from channel_server.air.radio import Radio
from channel_server.randomness import random_stream
from channel_server.scenario.schema import Scenario
from multicell.arrays import ComplexArray, FloatArray, IntArray, antenna_slices
from multicell.model.deployment import Deployment

# With the tracker, a terminal's receive directions follow a running mean over this many slots.
TRACKED_DIRECTION_SLOTS = 20


@dataclass(frozen=True)
class Snapshot:
    """One slot's amplitude gains.

    Attributes:
        true: what the scorer uses, [subcarrier, terminal × terminal antenna, antenna].
        seen: what the stations measure, [subcarrier, terminal × layer, antenna].
        directions: with several terminal antennas, the u of each row u^H H of that;
            [subcarrier, terminal × layer, terminal antenna].
    """

    true: ComplexArray
    seen: ComplexArray
    directions: ComplexArray | None = None


class CsiSource:
    """`errors` are those of the long-term gains that it last adopted."""

    def __init__(
        self,
        radio: Radio,
        stream: Iterator[ComplexArray],
        scenario: Scenario,
        site: Sequence[int],
        *,
        tracked: bool,
    ) -> None:
        self._radio, self._stream, self._scenario = radio, stream, scenario
        self._antennas, self._noise, self._site = radio.antennas, radio.noise, list(site)
        self._clusters: list[tuple[IntArray, FloatArray]] = []
        self._block = math.gcd(*self._antennas)
        self._directions: ReceiveDirections | None = None
        if radio.terminal_antennas > 1:
            memory = TRACKED_DIRECTION_SLOTS if tracked else 1
            self._directions = ReceiveDirections(self._antennas, radio.layers, memory)
        self._past: deque[ComplexArray] = deque(maxlen=scenario.impairments.csi_age_slots + 1)
        self._phases = random_stream(scenario.seed, "phase error")
        self._error_noise = random_stream(scenario.seed, "estimation error")
        self._pilot_noise = random_stream(scenario.seed, "pilot noise")

    def advance(self) -> Snapshot:
        """The next slot. Until the run is as old as the CSI, stations see slot 0."""
        true = next(self._stream)
        self._past.append(true)
        subcarriers, _, antennas = true.shape
        seen = self._past[0].reshape(subcarriers, len(self._noise), -1, antennas)
        impairments, errors = self._scenario.impairments, self.errors
        if errors.pilots:
            seen = errors.pilots.estimate(seen, self._antennas, self._pilot_noise)
        if errors.added is not None:
            draws = self._error_noise.standard_normal((*seen.shape, 2)).view(complex)[..., 0]
            seen = seen + draws * self._per_antenna(np.sqrt(errors.added / 2))
        if impairments.phase_error_deg > 0:
            links = max(self._site) + 1, len(self._noise)
            phase = self._phases.normal(0, math.radians(impairments.phase_error_deg), links)
            seen = seen * np.exp(1j * self._per_antenna(phase[self._site]))
        if self._directions is None:
            return Snapshot(true, seen[:, :, 0])
        directions = self._directions.advance(seen)
        rows = (directions.conj() @ seen).reshape(subcarriers, -1, antennas)
        return Snapshot(true, rows, directions.reshape(*rows.shape[:2], -1))

    def adopt(self, long_term: Deployment, known: Sequence[IntArray]) -> None:
        """`known` is each station's C_j, as layers."""
        self.errors = CsiErrors(self._radio, self._scenario, long_term.gain)
        antennas, self._clusters = sum(self._antennas), []
        noise = self._radio.by_layer(self._noise)
        if self._directions:
            self._directions.follow(long_term.home)
        for own, terminals in zip(antenna_slices(self._antennas), known, strict=True):
            wanted = terminals[:, None] * antennas + np.arange(own.start, own.stop, self._block)
            scale = np.repeat(1 / np.sqrt(noise[terminals]), 2 * (own.stop - own.start))
            self._clusters.append((wanted.ravel() // self._block, scale))

    def local(self, snapshot: Snapshot, station: int) -> ComplexArray:
        """The station's own rows for its own cluster, over the noise amplitude."""
        subcarriers, (wanted, scale) = len(snapshot.seen), self._clusters[station]
        # Whole blocks of antennas are copied at once, and scaled as real numbers, for speed.
        blocks = snapshot.seen.reshape(subcarriers, -1, self._block)
        own = blocks.take(wanted, 1).reshape(subcarriers, -1)
        parts = own.view(float)
        parts *= scale
        return own.reshape(subcarriers, -1, self._antennas[station])

    def _per_antenna(self, per_link: FloatArray) -> FloatArray:
        return np.repeat(per_link.T, self._antennas, axis=1)[:, None]
