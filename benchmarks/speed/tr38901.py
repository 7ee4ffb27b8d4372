"""TR 38.901 channels beside Sionna's: 21 sectors of 8 ports, 210 terminals, 24 subcarriers."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import dvsinr
from benchmarks.speed.ratios import Ratio, in_turns, seconds
from benchmarks.speed.sionna_process import CORES, sionna_process

SCENARIO = {
    "slots": 20,
    "network": {"terminals": 210, "subcarriers": 24},
    "channel": {"model": "tr38901"},
}


def measure() -> Iterator[Ratio]:
    make = partial(dvsinr.channels, SCENARIO)
    with sionna_process("sionna_channels.py", *map(str, np.shape(make()))) as sionna:
        sionna(CORES)
        ours, theirs = in_turns(5, partial(seconds, make), partial(sionna, CORES))
    name = f"A drop of TR 38.901 with 20 slots, beside Sionna on {CORES} cores"
    yield Ratio(name, ours, theirs, unit="s")
