"""What running each node as a process costs."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import dvsinr
from benchmarks.speed import bare_hops
from benchmarks.speed.ratios import Ratio, in_turns
from benchmarks.speed.scenarios import CLUSTERS
from channel_server.planning import prepare

SLOTS = 200


def slot_seconds(keys: dict[str, Any], *, in_process: bool, channels: Any = None) -> float:
    result = dvsinr.run(keys, channels=channels, in_process=in_process)
    return float(1 / result.summary["timing"]["slots_per_second"])


def measure() -> Iterator[Ratio]:
    for stations in (2, 7):
        keys = {"slots": SLOTS, "network": {"stations": stations}, "clusters": CLUSTERS}
        deployment = prepare(keys).first_deployment
        links = deployment.subcarriers * int(deployment.clusters.coordinate.sum()) // stations
        apart, together, hops = in_turns(
            5,
            partial(slot_seconds, keys, in_process=False),
            partial(slot_seconds, keys, in_process=True),
            partial(bare_hops.slot_seconds, stations, 16 * links * deployment.antennas[0], SLOTS),
        )
        name = f"A slot across processes, {stations} stations, beside in-process plus six bare hops"
        yield Ratio(name, apart, together + hops)
