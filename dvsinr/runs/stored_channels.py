"""Saves channels that came as arrays, so that other processes and later runs can read them."""

from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from channel_server.planning import Plan
from channel_server.results import CHANNELS_FILE, drafting
from channel_server.scenario import FileChannel


def store_channels(plan: Plan, array: Any, folder: Path) -> dict[str, Any]:
    """The keys of the same scenario, reading its channels from a file in `folder`."""
    keys, path = plan.filled(), folder.resolve() / CHANNELS_FILE
    if isinstance(array, np.ndarray) and array.dtype != object:
        with drafting(folder, CHANNELS_FILE) as draft:
            np.save(draft, np.asarray(array), allow_pickle=False)
        keys["channel"]["path"] = str(path)
        return keys
    # Lists and dictionaries of arrays have no one file format, so keep what they come to.
    source, channel = plan.source, plan.scenario.channel
    assert isinstance(channel, FileChannel)
    hold, walking = channel.hold, "position" in channel.named_axes
    slots = plan.slots if walking else min(plan.slots, source.natural_slots or 1)
    reading: dict[str, Any] = {"path": str(path), "hold": hold, "repeat": True}
    reading["accept"] = channel.accept
    shape: tuple[int, ...]
    if channel.values == "amplitude":
        shape, dtype = tuple(source.axes.values()), "<c16"
        reading["axes"] = ["slot", *source.axes]
    else:
        shape, dtype = (source.terminals, plan.stations), "<f8"
        reading["axes"] = ["slot", "terminal", "station"]
        reading |= {"values": "gain", "slot_correlation": channel.slot_correlation}
    header = {"descr": dtype, "fortran_order": False, "shape": (-(-slots // hold), *shape)}
    # Not through a memory map, which answers a full disk with SIGBUS.
    with drafting(folder, CHANNELS_FILE) as draft, draft.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for values in islice(source.recorded(), 0, slots, hold):
            file.write(np.asarray(values, dtype).tobytes())
    return keys | {"channel": reading}
