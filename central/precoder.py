"""The coordinator under a centralised strategy: channels in, beams out."""

from collections.abc import Collection, Mapping

import numpy as np

from central.responder import Responder
from multicell.arrays import ComplexArray, FloatArray, antenna_slices
from multicell.model.audit import BeamError, audit_members, audit_power
from multicell.model.clusters import Clusters
from multicell.model.constraints import PowerLimit, constraints_for
from multicell.model.deployment import Deployment
from multicell.model.problem import Problem
from multicell.model.sinr import Reception
from multicell.strategy import CentralStrategy
from signalling.machine import out_of_turn
from signalling.messages.arrays import COMPLEX_SINGLE, SINGLE, from_bytes, to_bitmap
from signalling.messages.backhaul import Precoding, Timed, Upload
from signalling.messages.codec import ProtocolError
from signalling.node import StrategyError
from signalling.timing.instants import slot_of


class Precoder(Responder):
    """Solves the whole problem on the newest uploads. A station not heard has a zero channel.

    Attributes:
        follows_queues: whether a weight of zero is an empty queue, which nobody may serve.
    """

    follows_queues = False

    def __init__(
        self,
        deployment: Deployment,
        strategy: CentralStrategy,
        limit: PowerLimit,
        reception: Reception,
    ) -> None:
        super().__init__(deployment)
        self._strategy = strategy
        self._limit, self._reception = limit, reception
        self._constraints = constraints_for(limit, deployment.antennas, deployment.power)
        self._columns = antenna_slices(deployment.antennas)
        shape = deployment.subcarriers, len(deployment.weights), sum(deployment.antennas)
        self._channel = np.zeros(shape, complex)
        self._error: FloatArray | None = None
        self._uploaded: dict[int, int] = {}
        self._absent: list[int] = []
        try:
            strategy.check(self._problem(np.ones(shape, complex)))
        except ValueError as error:
            raise StrategyError(error) from None

    def expect_error(self, error: FloatArray | None) -> None:
        """The variances over the thermal noise, [station, terminal], until uploads state others."""
        if error is not None:
            self._error = error * self.deployment.clusters.coordinate / self.deployment.noise

    def take(self, station: int, message: Timed) -> None:
        if not isinstance(message, Upload):
            raise out_of_turn(message)
        known = self.deployment.clusters.coordinate[station]
        shape = self.deployment.subcarriers, int(known.sum()), self.deployment.antennas[station]
        rows = from_bytes(message.channel, COMPLEX_SINGLE, shape)
        if message.error is not None:
            error = from_bytes(message.error, SINGLE, shape[1:2])
            if (error < 0).any():
                raise ProtocolError("the upload's variances are impossible")
            if self._error is None:
                self._error = np.zeros(self.deployment.gain.shape)
            self._error[station, known] = error
        self._channel[:, known, self._columns[station]] = rows
        self._uploaded[station] = slot_of(message.stamp)

    def answer(self, stamp: int) -> Mapping[int, Timed]:
        uploaded, self._uploaded = self._uploaded, {}
        if not uploaded:
            return {}
        problem, self.bounds = self._problem(self._channel.copy()), None
        if self.follows_queues and not (problem.clusters.serve & (problem.weights > 0)).any():
            silence = np.zeros_like(self._channel)
            return {j: self._precoding(stamp, j, basis, silence) for j, basis in uploaded.items()}
        beams = np.asarray(self._strategy.beamform(problem))
        if beams.shape != self._channel.shape or beams.dtype.kind not in "cf":
            raise StrategyError(
                f"beamform() must return a complex array {self._channel.shape}, "
                f"not {beams.dtype} {beams.shape}"
            )
        self.bounds = self._strategy.bounds
        return {j: self._precoding(stamp, j, basis, beams) for j, basis in uploaded.items()}

    def release(self, absent: Collection[int]) -> None:
        self._absent = list(absent)
        for station in absent:
            self._channel[:, :, self._columns[station]] = 0

    def refresh(self, deployment: Deployment) -> None:
        super().refresh(deployment)
        self._channel *= np.repeat(deployment.clusters.coordinate.T, deployment.antennas, axis=1)

    def _problem(self, channel: ComplexArray) -> Problem:
        deployment, clusters = self.deployment, self.deployment.clusters
        if self._absent:
            # A station that is cut off serves its home terminals alone, so the rest leave them.
            serve = clusters.serve & ~np.isin(deployment.home, self._absent)
            serve[self._absent] = False
            clusters = Clusters(clusters.coordinate, serve)
        if self.follows_queues:
            clusters = Clusters(clusters.coordinate, clusters.serve & (deployment.weights > 0))
        return Problem(
            channel,
            deployment.antennas,
            clusters,
            self._constraints,
            deployment.weights.copy(),
            deployment.quality,
            self._reception,
            error=None if self._error is None else self._error * clusters.coordinate,
            gain=deployment.gain,
            layers=deployment.layers,
        )

    def _precoding(self, stamp: int, station: int, basis: int, beams: ComplexArray) -> Precoding:
        own, servable = beams[:, :, self._columns[station]], self.deployment.clusters.serve[station]
        served = np.asarray(own.any(axis=2))
        rows = own[served].astype(COMPLEX_SINGLE)
        try:
            audit_power(rows.astype(complex), float(self.deployment.power[station]), self._limit)
            audit_members(served, servable, np.arange(len(servable)))
        except BeamError as error:
            raise StrategyError(f"at station {station}, {error}") from None
        return Precoding(stamp, basis, to_bitmap(served[:, servable]), rows.tobytes())
