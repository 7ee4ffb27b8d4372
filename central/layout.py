"""The coordinator's knowledge of the network, read from the wire."""

import numpy as np
from msgspec.structs import astuple

from multicell.arrays import FloatArray
from multicell.model.clusters import Clusters
from multicell.model.deployment import Deployment
from multicell.model.quality import quality_named
from signalling.messages.arrays import DOUBLE, from_bitmap, from_bytes
from signalling.messages.codec import ProtocolError
from signalling.messages.control import Layout

MAX_SUBCARRIERS = 2**14
MAX_ANTENNAS = 2**10


def read_layout(layout: Layout, old: Deployment | None) -> Deployment:
    """A refresh brings no gains: the old ones hold until the stations report theirs."""
    weights = from_bytes(layout.weights, DOUBLE)
    power = from_bytes(layout.power, DOUBLE, (len(layout.antennas),))
    shape = len(power), len(weights)
    coordinate, serve = from_bitmap(layout.coordinate, shape), from_bitmap(layout.serve, shape)
    sized = all(shape) and all(0 < antennas <= MAX_ANTENNAS for antennas in layout.antennas)
    if not (sized and 0 < layout.subcarriers <= MAX_SUBCARRIERS):
        raise ProtocolError("the layout's size is impossible")
    if (serve & ~coordinate).any() or (power <= 0).any() or (weights < 0).any():
        raise ProtocolError("the layout's clusters, powers or weights are impossible")
    if len(weights) % (layers := layout.layers or 1):
        raise ProtocolError("the layout's terminals do not have all their layers")
    size = layout.antennas, layout.subcarriers, shape, layers
    if layout.gain is not None:
        gain = from_bytes(layout.gain, DOUBLE, shape)
    elif old is not None and (old.antennas, old.subcarriers, old.gain.shape, old.layers) == size:
        gain = old.gain
    else:
        raise ProtocolError("the refreshed layout is of another network")
    return Deployment(
        antennas=layout.antennas,
        subcarriers=layout.subcarriers,
        power=power,
        gain=np.array(gain),
        clusters=Clusters(coordinate, serve),
        weights=np.array(weights),
        quality=quality_named(*astuple(layout.quality)),
        layers=layers,
    )


def read_error(layout: Layout, deployment: Deployment) -> FloatArray | None:
    """The variance of the errors in untracked CSI, [station, terminal]; None if it is exact."""
    if layout.error is None:
        return None
    error = from_bytes(layout.error, DOUBLE, deployment.gain.shape)
    if (error < 0).any():
        raise ProtocolError("the layout's variances are impossible")
    return error
