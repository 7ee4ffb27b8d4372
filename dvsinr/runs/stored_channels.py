"""Saves channels that came as arrays, so that other processes and later runs can read them."""

from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from channel_server.planning import Plan

CHANNELS_FILE = "channels.npy"


def store_channels(plan: Plan, array: Any, folder: Path) -> dict[str, Any]:
    """The keys of the same scenario, reading its channels from a file in `folder`."""
    keys, path = plan.filled(), folder.resolve() / CHANNELS_FILE
    if isinstance(array, np.ndarray) and array.dtype != object:
        np.save(path, np.asarray(array), allow_pickle=False)
        keys["channel"]["path"] = str(path)
        return keys
    # Lists and dictionaries of arrays have no one file format, so keep what they come to.
    source, hold = plan.source, plan.scenario.channel.hold
    walking = "position" in (plan.scenario.channel.axes or ())
    slots = plan.slots if walking else min(plan.slots, source.natural_slots or 1)
    shape = -(-slots // hold), source.subcarriers, source.terminals, sum(source.antennas)
    stored = np.lib.format.open_memmap(path, "w+", complex, shape)
    for sample, channel in zip(stored, islice(source.stream(), 0, slots, hold), strict=True):
        sample[...] = channel
    stored.flush()
    axes = ["slot", "subcarrier", "terminal", "antenna"]
    return keys | {"channel": {"path": str(path), "axes": axes, "hold": hold, "repeat": True}}
