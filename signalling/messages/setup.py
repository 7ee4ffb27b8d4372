"""The long-term state that each node is told, on joining and at each refresh of the clusters."""

import math
from typing import Literal

import numpy as np
from msgspec.structs import astuple

from multicell.arrays import FloatArray, frozen
from multicell.csi.quality import CsiQuality
from multicell.model.cell import Cell
from multicell.model.clusters import Clusters
from multicell.model.deployment import Deployment
from multicell.model.quality import quality_named
from multicell.model.sinr import Reception
from multicell.model.topology import COORDINATOR, Link, Topology, UserData
from signalling.messages.arrays import DOUBLE, INDEX, from_bitmap, from_bytes
from signalling.messages.codec import (
    MAX_MESSAGE_BYTES,
    Count,
    Many,
    Message,
    ProtocolError,
    Record,
    refuse_nan,
)
from signalling.messages.joining import Traits

MAX_SUBCARRIERS = 2**14
MAX_ANTENNAS = 2**10


class QualityName(Record, frozen=True):
    name: Literal["rate", "mse", "ser"]
    modulation: Literal["pam", "psk", "qam"]
    order: Count


class CsiSetup(Record, frozen=True):
    """What a station knows of its CSI.

    Attributes:
        quality: float64 [4, C_j]: the first four fields of `CsiQuality`.
        age: in slots.
        tracker: whether it is to filter and forecast the CSI.
    """

    quality: bytes
    age: Count
    tracker: bool

    def read(self, terminals: int) -> CsiQuality:
        error, noise, scale, contamination = _levels(self.quality, (4, terminals))
        return CsiQuality(error, noise, scale, contamination, self.age)


class Neighbourhood(Record, frozen=True):
    """What a station knows of the others.

    Attributes:
        stations: how many there are in all.
        known: a bitmap [neighbour, C_j].
        capacity_mbps: float64 [neighbour].
    """

    stations: Count
    site: Many[Count]
    neighbours: Many[Count]
    known: bytes
    capacity_mbps: bytes


class Transport(Record, frozen=True):
    """The fields of a `Topology`.

    Attributes:
        ends: int32 [link, 2].
        links: float64 [link, 4]: the fields of each `Link`.
    """

    site: Many[Count]
    end: Many[Count]
    ends: bytes
    links: bytes
    user_data: UserData

    def read(self, stations: int) -> Topology:
        ends = from_bytes(self.ends, INDEX, (len(self.ends) // 8, 2))
        links = from_bytes(self.links, DOUBLE, (len(ends), 4), finite=False)
        fitting = len(self.site) == len(self.end) == stations and (ends >= COORDINATOR).all()
        if not (fitting and (links >= 0).all() and (links[:, :3] < 1e100).all()):
            raise ProtocolError("the sites or the links are impossible")
        pairs = zip(ends.tolist(), links.tolist(), strict=True)
        listed = {(min(own), max(own)): Link(*link) for own, link in pairs}
        return Topology(self.site, self.end, listed, self.user_data)


class LocalCell(Message, frozen=True, tag=20):
    """To a station: the fields of `multicell.Cell`, and its time-out for an answer in slots.

    Attributes:
        link_adaptation: whether each `Transmission` must hold what the station expects of it.
        broadcast: whether the air brings it the reports of all of C_j.
    """

    antennas: Count
    subcarriers: Count
    power: float
    quality: QualityName
    timeout: float
    terminals: bytes
    servable: bytes
    home: bytes
    weights: bytes
    gain: bytes
    noise: bytes
    background: bytes
    csi: CsiSetup
    layers: Count
    link_adaptation: bool
    traits: Traits
    broadcast: bool
    bandwidth_mhz: float
    neighbourhood: Neighbourhood

    def __post_init__(self) -> None:
        refuse_nan(self.power, self.timeout)

    def read(self, station: int) -> Cell:
        terminals = from_bytes(self.terminals, INDEX)
        coefficients = self.antennas * self.subcarriers * max(len(terminals), 1)
        if not (0 < 16 * coefficients <= MAX_MESSAGE_BYTES and 0 < self.power < math.inf):
            raise ProtocolError("the cell's size or power is impossible")
        _check_layers(len(terminals), self.layers)
        _, site, near, known, capacity = astuple(self.neighbourhood)
        known = frozen(from_bitmap(known, (len(near), len(terminals))))
        capacity = from_bytes(capacity, DOUBLE, (len(near),), finite=False).tolist()
        return Cell(
            station=station,
            antennas=self.antennas,
            subcarriers=self.subcarriers,
            power=self.power,
            terminals=terminals,
            servable=frozen(from_bitmap(self.servable, (1, len(terminals)))[0]),
            home=from_bytes(self.home, INDEX, terminals.shape),
            weights=_levels(self.weights, terminals.shape),
            gain=_levels(self.gain, terminals.shape),
            noise=_levels(self.noise, terminals.shape, least=1),
            background=_levels(self.background, terminals.shape, least=1),
            quality=quality_named(*astuple(self.quality)),
            layers=self.layers,
            site=site,
            neighbours=dict(zip(near, known, strict=True)),
            capacity_mbps=dict(zip(near, capacity, strict=True)),
            bandwidth_mhz=self.bandwidth_mhz,
        )


class Layout(Message, frozen=True, tag=19):
    """To the coordinator: the fields of `multicell.Deployment`, and no channel.

    The clusters are bitmaps and the gains float64, both [station, terminal]. At a refresh the gains
    are left out, since the stations report them. `error` is the variance of the errors in
    untracked CSI, with the gains' axes and unit.
    """

    antennas: Many[Count]
    subcarriers: Count
    power: bytes
    quality: QualityName
    reception: Reception
    weights: bytes
    coordinate: bytes
    serve: bytes
    layers: Count
    bandwidth_mhz: float
    slot_ms: float
    transport: Transport
    gain: bytes | None = None
    error: bytes | None = None

    def read(self, old: Deployment | None) -> tuple[Deployment, FloatArray | None]:
        """With the error. At a refresh, the old gains hold until the stations report theirs."""
        weights, power = _levels(self.weights), _levels(self.power, (len(self.antennas),))
        shape = len(power), len(weights)
        coordinate, serve = from_bitmap(self.coordinate, shape), from_bitmap(self.serve, shape)
        sized = all(shape) and all(0 < antennas <= MAX_ANTENNAS for antennas in self.antennas)
        if not (sized and 0 < self.subcarriers <= MAX_SUBCARRIERS):
            raise ProtocolError("the layout's size is impossible")
        if (serve & ~coordinate).any() or not (
            power.all() and self.bandwidth_mhz > 0 < self.slot_ms
        ):
            raise ProtocolError("the layout's clusters or powers are impossible")
        _check_layers(len(weights), self.layers)
        size = self.antennas, self.subcarriers, shape, self.layers
        if old is None and self.gain is not None:
            gain = _levels(self.gain, shape)
        elif old and (old.antennas, old.subcarriers, old.gain.shape, old.layers) == size:
            gain = old.gain
        else:
            raise ProtocolError("the refreshed layout is of another network")
        return Deployment(
            antennas=self.antennas,
            subcarriers=self.subcarriers,
            power=power,
            gain=np.array(gain),
            clusters=Clusters(coordinate, serve),
            weights=np.array(weights),
            quality=quality_named(*astuple(self.quality)),
            layers=self.layers,
            topology=self.transport.read(len(power)),
            bandwidth_mhz=self.bandwidth_mhz,
            slot_ms=self.slot_ms,
        ), None if self.error is None else _levels(self.error, shape)


def _levels(data: bytes, shape: tuple[int, ...] | None = None, least: float = 0) -> FloatArray:
    values = from_bytes(data, DOUBLE, shape)
    if (values < least).any():
        raise ProtocolError("a power, a gain, a weight or a variance is impossible")
    return values


def _check_layers(entries: int, layers: int) -> None:
    if not layers or entries % layers:
        raise ProtocolError("the terminals do not have all their layers")
