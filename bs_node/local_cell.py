"""A station's cluster: read from the wire, and followed when it changes."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from msgspec.structs import astuple
from numpy.typing import NDArray

from multicell.arrays import BoolArray
from multicell.model.cell import Cell
from multicell.model.quality import quality_named
from signalling.messages.arrays import DOUBLE, INDEX, from_bitmap, from_bytes
from signalling.messages.codec import MAX_MESSAGE_BYTES, ProtocolError
from signalling.messages.control import LocalCell


def read_cell(station: int, message: LocalCell) -> Cell:
    terminals = from_bytes(message.terminals, INDEX)
    weights, gain, noise, background = (
        from_bytes(values, DOUBLE, terminals.shape)
        for values in (message.weights, message.gain, message.noise, message.background)
    )
    coefficients = message.antennas * message.subcarriers * max(len(terminals), 1)
    if not (0 < 16 * coefficients <= MAX_MESSAGE_BYTES and 0 < message.power < math.inf):
        raise ProtocolError("the cell's size or power is impossible")
    if (weights < 0).any() or (gain < 0).any() or (noise < 1).any() or (background < 1).any():
        raise ProtocolError("the cell's weights, gains or noise levels are impossible")
    if len(terminals) % (message.layers or 1):
        raise ProtocolError("the cell's terminals do not have all their layers")
    return Cell(
        station=station,
        antennas=message.antennas,
        subcarriers=message.subcarriers,
        power=message.power,
        terminals=terminals,
        servable=frozen(from_bitmap(message.servable, (1, len(terminals)))[0]),
        home=from_bytes(message.home, INDEX, terminals.shape),
        weights=weights,
        gain=gain,
        noise=noise,
        background=background,
        quality=quality_named(*astuple(message.quality)),
        layers=message.layers or 1,
    )


def home_cell(cell: Cell) -> Cell:
    """The terminals for which this station is the strongest, with all others' power as noise."""
    own = cell.home == cell.station
    kept = ("terminals", "servable", "home", "weights", "gain", "background")
    return replace(cell, noise=cell.background[own], **{n: getattr(cell, n)[own] for n in kept})


def empty_sets(cell: Cell) -> BoolArray:
    return frozen(np.zeros((cell.subcarriers, len(cell.terminals)), bool))


def read_scheduled(cell: Cell, bitmap: bytes) -> BoolArray:
    """A bitmap over D_j, as a mask over C_j."""
    scheduled = np.zeros((cell.subcarriers, len(cell.terminals)), bool)
    (servable,) = cell.servable.nonzero()
    scheduled[:, servable] = from_bitmap(bitmap, (cell.subcarriers, len(servable)))
    return frozen(scheduled)


def frozen(values: NDArray[Any]) -> NDArray[Any]:
    values.setflags(write=False)
    return values
