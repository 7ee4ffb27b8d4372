"""Which part of the data a scenario asks for."""

import numpy as np

from channel_server.channels.files.layouts import NamedArray
from channel_server.errors import ScenarioError
from channel_server.scenario.channel import Channel
from multicell.arrays import ComplexArray, IntArray


def selected(channel: Channel, key: str, length: int, label: str) -> IntArray:
    """The indices that a `select_` key picks from an axis: by default, all."""
    selection: list[int] | str | None = getattr(channel, key)
    if selection is None:
        return np.arange(length)
    if isinstance(selection, str):
        start, stop, step = [part.strip() for part in f"{selection}:".split(":")[:3]]
        indices: range | list[int] = range(int(start or 0), int(stop or length), int(step or 1))
        last = indices[-1] if indices else int(start or 0)
    else:
        indices, last = selection, max(selection)
    if last >= length:
        raise ScenarioError(
            f"channel.{key} asks for index {last}, but {label} has {length} "
            f"{key.removeprefix('select_')}, numbered from 0."
        )
    if not indices:
        raise ScenarioError(
            f'channel.{key} = "{selection}" selects nothing. A range leaves out its end.'
        )
    return np.array(indices)


def chosen_batch(channel: Channel, array: NamedArray) -> IntArray:
    if channel.batch is None and array.length("batch") > 1:
        raise ScenarioError(
            f"{array.stored.label} holds a batch of {array.length('batch')} networks ({array}). "
            "Choose one with channel.batch."
        )
    return _within(channel.batch or 0, "batch", array.length("batch"), array)


def receiver(channel: Channel, array: NamedArray) -> tuple[IntArray, ComplexArray | None]:
    """The terminal's antennas to read, and the unit-norm w that combines them as w^H y."""
    antennas = array.length("terminal-antenna")
    if channel.combiner is not None:
        weights = np.array([complex(*np.atleast_1d(entry)) for entry in channel.combiner])
        if len(weights) != antennas:
            raise ScenarioError(
                f"channel.combiner has {len(weights)} weights, but needs one for each terminal "
                f"antenna in {array.stored.label} ({array})."
            )
        if not weights.any():
            raise ScenarioError("channel.combiner is all zero. Give some antenna a weight.")
        weights /= np.abs(weights).max()
        return np.arange(antennas), weights / np.linalg.norm(weights)
    if channel.terminal_antenna is None and antennas > 1:
        batched = channel.layout is not None and "batch" not in array.axes
        raise ScenarioError(
            f"each terminal in {array.stored.label} has {antennas} antennas ({array}), and the "
            "model has one. Choose it with channel.terminal_antenna, or give channel.combiner."
            + (" If the first axis is a batch, set channel.batch." if batched else "")
        )
    return _within(channel.terminal_antenna or 0, "terminal_antenna", antennas, array), None


def _within(index: int, key: str, length: int, array: NamedArray) -> IntArray:
    if index >= length:
        raise ScenarioError(
            f"channel.{key} is {index}, but {array.stored.label} has only {length}, "
            f"numbered from 0 ({array})."
        )
    return np.array([index])
