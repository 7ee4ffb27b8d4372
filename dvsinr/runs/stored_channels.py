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
    source, channel = plan.source, plan.scenario.channel
    hold, walking = channel.hold, "position" in channel.named_axes
    slots = plan.slots if walking else min(plan.slots, source.natural_slots or 1)
    reading: dict[str, Any] = {"path": str(path), "hold": hold, "repeat": True}
    shape: tuple[int, ...]
    if channel.values == "amplitude":
        shape, dtype = tuple(source.axes.values()), "c16"
        reading["axes"] = ["slot", *source.axes]
    else:
        shape, dtype = (source.terminals, plan.stations), "f8"
        reading["axes"] = ["slot", "terminal", "station"]
        reading |= {"values": "gain", "slot_correlation": channel.slot_correlation}
    stored = np.lib.format.open_memmap(path, "w+", dtype, (-(-slots // hold), *shape))
    for sample, values in zip(stored, islice(source.recorded(), 0, slots, hold), strict=True):
        sample[...] = values.reshape(shape)
    stored.flush()
    return keys | {"channel": reading}
