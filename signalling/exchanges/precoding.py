"""A centralised strategy: the stations upload their channels, and are given their beams."""

from collections.abc import Collection, Iterator
from typing import Any, Self, get_args

import numpy as np

from multicell.arrays import ComplexArray, FloatArray, antenna_slices
from multicell.model.audit import BeamError, audit_members, audit_power
from multicell.model.cell import Cell, carried
from multicell.model.clusters import Clusters
from multicell.model.constraints import constraints_for
from multicell.model.problem import Problem
from multicell.model.sinr import Reception, Streams
from multicell.station.checked_strategy import checked_array
from multicell.strategy import CentralStrategy, StrategyError
from signalling.clock import COORDINATOR, START
from signalling.exchanges.ends import CoordinatorEnd, Exchange, Outbox, StationEnd
from signalling.messages.arrays import (
    COMPLEX_SINGLE,
    SINGLE,
    from_bytes,
    read_scheduled,
    to_bitmap,
    to_bytes,
)
from signalling.messages.codec import Count, ProtocolError, out_of_turn
from signalling.messages.frames import Frame
from signalling.messages.setup import Layout
from signalling.messages.wording import array_words, set_words

_SMOOTHING = 0.1


class Upload(Frame, frozen=True, tag=46):
    """A station's channels: complex64 [subcarrier, C_j, antenna].

    A station with a tracker sends a forecast, and the variance of its error as float32 [C_j].
    """

    channel: bytes
    error: bytes | None = None
    weights: bytes | None = None

    def content(self, cell: Cell) -> Iterator[str]:
        shape = cell.subcarriers, len(cell.terminals), cell.antennas
        yield array_words("channel", from_bytes(self.channel, COMPLEX_SINGLE, shape))
        if self.error is not None:
            yield array_words("error", from_bytes(self.error, SINGLE))

    def payload_bits(self, cell: Cell) -> int:
        return 8 * (len(self.channel) + len(self.error or b""))


class Precoding(Frame, frozen=True, tag=47):
    """A complex64 beam for each member of `scheduled`, made from the upload of slot `basis`."""

    basis: Count
    scheduled: bytes
    beams: bytes

    def content(self, cell: Cell) -> Iterator[str]:
        yield from set_words(cell, self.scheduled)
        beams = from_bytes(self.beams, COMPLEX_SINGLE).reshape(-1, cell.antennas)
        yield f"{array_words('beams', beams)}, from the CSI of slot {self.basis}"

    def payload_bits(self, cell: Cell) -> int:
        return cell.set_bits[0] + 8 * len(self.beams)


class Uploader(StationEnd):
    """Transmits the newest beams that it has, however old their CSI.

    With a tracker it uploads its forecast for the slot in which the beams should come back.
    """

    def start(self) -> None:
        self._mean_round_trip: float | None = None
        self._beams: ComplexArray = np.zeros((*self.protected.shape, self.cell.antennas), complex)

    def outbox(self, stamp: int) -> Outbox:
        if self.clock.phase(stamp) != START:
            return {}
        channel, error = self.view(self.protected).forecast(round(self._mean_round_trip or 0))
        # Over σ_kc, which counts the interference of stations that do not coordinate as noise.
        whitened = to_bytes(channel / np.sqrt(self.cell.noise)[:, None], COMPLEX_SINGLE)
        variances = to_bytes(error / self.cell.noise, SINGLE) if self.csi.tracker else None
        return {COORDINATOR: Upload(self.cell.station, stamp, whitened, variances)}

    def take(self, stamp: int, frame: Frame) -> None:
        if not isinstance(frame, Precoding) or frame.basis > self.slot:
            raise out_of_turn(frame)
        scheduled = read_scheduled(self.cell, frame.scheduled)
        shape = int(scheduled.sum()), self.cell.antennas
        rows = from_bytes(frame.beams, COMPLEX_SINGLE, shape).astype(complex)
        try:
            audit_power(rows, self.cell.power, self.setup.power_limit)
        except BeamError as error:
            raise ProtocolError(f"Precoding: {error}") from None
        self._beams = np.zeros_like(self._beams)
        self._beams[scheduled], self.basis = rows, frame.basis
        mean, taken = self._mean_round_trip, self.slot - frame.basis
        self._mean_round_trip = taken if mean is None else mean + _SMOOTHING * (taken - mean)

    def transmit(self) -> Streams:
        # Old beams beside the other stations' new ones could pass a limit that they share.
        stale = self.setup.power_limit == "total" and self.basis != self.slot
        return Streams.of(np.zeros_like(self._beams) if stale else self._beams)

    def inherit(self, old: Self) -> None:
        self._beams = carried(old._beams, old.cell, self.cell) * self.cell.servable[:, None]
        self.basis, self._mean_round_trip = old.basis, old._mean_round_trip


class Precoder(CoordinatorEnd):
    """Solves the whole problem on the newest uploads. A station not heard has a zero channel."""

    def start(self) -> None:
        deployment, limit = self.deployment, self.setup.power_limit
        self._strategy: CentralStrategy = self.setup.strategy()
        self._limits = constraints_for(limit, deployment.antennas, deployment.power)
        self._columns = antenna_slices(deployment.antennas)
        shape = deployment.subcarriers, len(deployment.weights), sum(deployment.antennas)
        self._channel = np.zeros(shape, complex)
        self._variance: FloatArray | None = None
        self._uploaded: dict[int, int] = {}
        self._absent: list[int] = []
        try:
            self._strategy.check(self._problem(np.ones(shape, complex), deployment.clusters))
        except ValueError as error:
            raise StrategyError(error) from None
        self._expect_errors()

    def take(self, stamp: int, frame: Frame) -> None:
        if not isinstance(frame, Upload):
            raise out_of_turn(frame)
        station, deployment = frame.sender, self.deployment
        known = deployment.clusters.coordinate[station]
        shape = deployment.subcarriers, int(known.sum()), deployment.antennas[station]
        rows = from_bytes(frame.channel, COMPLEX_SINGLE, shape)
        if frame.error is not None:
            error = from_bytes(frame.error, SINGLE, shape[1:2])
            if (error < 0).any():
                raise ProtocolError("the upload's variances are impossible")
            if self._variance is None:
                self._variance = np.zeros(deployment.gain.shape)
            self._variance[station, known] = error
        self._channel[:, known, self._columns[station]] = rows
        self._uploaded[station] = self.clock.slot(frame.stamp)

    def outbox(self, stamp: int) -> Outbox:
        uploaded, self._uploaded = self._uploaded, {}
        if not uploaded:
            return {}
        clusters, beams, self.bounds = self._clusters(), np.zeros_like(self._channel), None
        if clusters.serve.any() or not self.setup.weights_change:
            found = self._strategy.beamform(self._problem(self._channel.copy(), clusters))
            beams = checked_array("beamform", found, "cf", beams.shape)
            self.bounds = self._strategy.bounds
        return {j: self._precoding(stamp, j, basis, beams) for j, basis in uploaded.items()}

    def release(self, absent: Collection[int]) -> None:
        self._absent = list(absent)
        for station in absent:
            self._channel[:, :, self._columns[station]] = 0

    def refresh(self, layout: Layout) -> None:
        super().refresh(layout)
        self._channel *= np.repeat(self.deployment.clusters.coordinate.T, layout.antennas, axis=1)
        self._expect_errors()

    def _expect_errors(self) -> None:
        """The layout's variances hold until uploads state others."""
        if self.error is not None:
            known, noise = self.deployment.clusters.coordinate, self.deployment.noise
            self._variance = self.error * known / noise

    def _clusters(self) -> Clusters:
        deployment, serve = self.deployment, self.deployment.clusters.serve
        if self._absent:
            # A station that is cut off serves its home terminals alone, so the rest leave them.
            serve = serve & ~np.isin(deployment.home, self._absent)
            serve[self._absent] = False
        if self.setup.weights_change:
            serve = serve & (deployment.weights > 0)
        same = serve is deployment.clusters.serve
        return deployment.clusters if same else Clusters(deployment.clusters.coordinate, serve)

    def _problem(self, channel: ComplexArray, clusters: Clusters) -> Problem:
        return Problem(
            channel,
            self.deployment.antennas,
            clusters,
            self._limits,
            self.deployment.weights.copy(),
            self.deployment.quality,
            self.reception,
            error=None if self._variance is None else self._variance * clusters.coordinate,
            gain=self.deployment.gain,
            layers=self.deployment.layers,
        )

    def _precoding(self, stamp: int, station: int, basis: int, beams: ComplexArray) -> Precoding:
        own, servable = beams[:, :, self._columns[station]], self.deployment.clusters.serve[station]
        served, power = np.asarray(own.any(axis=2)), float(self.deployment.power[station])
        rows = own[served].astype(COMPLEX_SINGLE)
        try:
            audit_power(rows.astype(complex), power, self.setup.power_limit)
            audit_members(served, servable, np.arange(len(servable)))
        except BeamError as error:
            raise StrategyError(f"at station {station}, {error}") from None
        return Precoding(COORDINATOR, stamp, basis, to_bitmap(served[:, servable]), rows.tobytes())


def _traits(kind: type[CentralStrategy], *_: object) -> dict[str, Any]:
    return {"answered_rounds": 1, "csi_bytes": 8, "central": True, "joint": True} | {
        "all_channels": bool(kind.all_channels),
        "any_constraints": bool(kind.any_constraints),
        "null_cost": kind.null_cost,
        "reception": kind.reception if kind.reception in get_args(Reception) else None,
    }


EXCHANGE = Exchange("precoding", CentralStrategy, _traits, Uploader, Precoder)
