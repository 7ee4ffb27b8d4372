"""How the coordinator answers the stations: with sets, beams or arrays."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from multicell.arrays import BoolArray
from multicell.model.deployment import Deployment
from signalling.machine import out_of_turn
from signalling.messages.arrays import DOUBLE, INDEX, from_bytes, to_bitmap, to_bytes
from signalling.messages.backhaul import GainReport, Handover, Timed


class Responder(ABC):
    """One of `SetExchange`, `Precoder`, `ArrayExchange` and `NoExchange`.

    Attributes:
        bounds: on the optimum, from the last problem solved.
        in_order: whether an overtaken message is of no use to it.
    """

    bounds: tuple[float, float] | None = None
    in_order = True

    def __init__(self, deployment: Deployment) -> None:
        self.deployment = deployment

    @abstractmethod
    def take(self, station: int, message: Timed) -> None:
        """Note a message for the next `answer`, or raise ProtocolError."""

    @abstractmethod
    def answer(self, stamp: int) -> Mapping[int, Timed]:
        """By station: as a rule, a reply to each that has been heard since the last call."""

    @abstractmethod
    def release(self, absent: Collection[int]) -> None:
        """These stations cannot be reached in this slot."""

    def refresh(self, deployment: Deployment) -> None:
        self.deployment = deployment

    def take_gains(self, station: int, report: GainReport) -> None:
        known = self.deployment.clusters.coordinate[station]
        gain = self.deployment.gain.copy()
        gain[station, known] = from_bytes(report.gain, DOUBLE, (int(known.sum()),))
        self.deployment = replace(self.deployment, gain=gain)

    def hand_over(self, stamp: int, stations: Collection[int]) -> Mapping[int, Timed]:
        """Tell the stations their new clusters and sets."""
        return {
            station: Handover(
                stamp,
                to_bytes(np.flatnonzero(self.deployment.clusters.coordinate[station]), INDEX),
                *map(to_bitmap, self.sets_of(station)),
            )
            for station in stations
        }

    def sets_of(self, station: int) -> tuple[BoolArray, BoolArray]:
        """S and A; both are empty where the stations keep no sets."""
        return np.zeros((0, 0), bool), np.zeros((0, 0), bool)


class NoExchange(Responder):
    """For stations that transmit jointly with no signalling, and need only each other's weights."""

    in_order = False

    def take(self, station: int, message: Timed) -> None:
        raise out_of_turn(message)

    def answer(self, stamp: int) -> Mapping[int, Timed]:
        return {}

    def release(self, absent: Collection[int]) -> None:
        pass
