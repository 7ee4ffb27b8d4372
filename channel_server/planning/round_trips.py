"""Which nodes talk to each other, and a first guess at how long they wait for an answer."""

import math
from collections import Counter
from itertools import combinations

import numpy as np

from channel_server.air.radio import Radio
from multicell.arrays import BoolArray
from multicell.model.topology import COORDINATOR, Ends, Hop, Topology
from signalling.backhaul.links import round_trip
from signalling.messages.joining import Traits

HEADER_BYTES = 32


def connections_of(traits: Traits, stations: int) -> list[Ends]:
    """The pairs of nodes, of which the first listens."""
    if traits.peers:
        return list(combinations(range(stations), 2))
    return [(COORDINATOR, j) for j in range(stations if traits.coordinator else 0)]


def message_sizes(
    traits: Traits, radio: Radio, known: BoolArray, weights_change: bool
) -> list[int]:
    """Each station's, in bytes: for each link and subcarrier its channels, or two bits."""
    each = np.maximum(traits.csi_bytes * np.array(radio.antennas), 0.25)
    sizes = known.sum(axis=1) * (each * radio.subcarriers * radio.layers + 5 * weights_change)
    return [HEADER_BYTES + math.ceil(size) for size in sizes]


def longest_waits(
    topology: Topology, traits: Traits, sizes: list[int], slot_ms: float
) -> list[float]:
    """In slots, for each station. A message may wait behind one from each that shares its link."""
    paths = {pair: topology.path(*pair) or () for pair in connections_of(traits, len(sizes))}
    load: Counter[Hop] = Counter()
    for (_, station), path in paths.items():
        load.update(dict.fromkeys(path, sizes[station]))
    waits = [0.0] * len(sizes)
    for pair, path in paths.items():
        wait = round_trip([(topology.link(hop), load[hop]) for hop in path], slot_ms, traits.rounds)
        for station in pair[pair[0] == COORDINATOR :]:
            waits[station] = max(waits[station], wait)
    return waits
