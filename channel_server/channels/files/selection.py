"""Which part of the data a scenario asks for."""

import numpy as np

from channel_server.errors import ScenarioError
from channel_server.scenario.channel.file import Axis, FileChannel
from multicell.arrays import ComplexArray, IntArray

_LISTED = 64


def select_key(axis: Axis) -> str:
    return "select_slots" if axis == "position" else f"select_{axis}s"


def selection_of(indices: IntArray) -> str | list[int] | None:
    """The value of a `select_` key that picks these, unless it would be long."""
    if (np.diff(indices) == 1).all():
        return f"{indices[0]}:{indices[-1] + 1}"
    return indices.tolist() if len(indices) <= _LISTED else None


def selected(channel: FileChannel, key: str, length: int, label: str) -> IntArray:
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


def chosen_batch(channel: FileChannel, length: int, where: str) -> IntArray:
    if channel.batch is None and length > 1:
        raise ScenarioError(
            f"{where} holds a batch of {length} networks. Choose one with channel.batch."
        )
    return _within(channel.batch or 0, "batch", length, where)


def receiving_antennas(channel: FileChannel, antennas: int, wanted: int, where: str) -> IntArray:
    """Which of a terminal's antennas to read. `wanted` is `network.terminal_antennas`."""
    if wanted > 1:
        if wanted != antennas:
            raise ScenarioError(
                f"network.terminal_antennas is {wanted}, but each terminal in {where} has "
                f'{antennas}. Check the axis "terminal-antenna", or change that key.'
            )
        return np.arange(antennas)
    if channel.combiner is not None:
        if len(channel.combiner) != antennas:
            raise ScenarioError(
                f"channel.combiner has {len(channel.combiner)} weights, but needs one for each "
                f"terminal antenna in {where}."
            )
        return np.arange(antennas)
    if not receiver_is_chosen(channel) and antennas > 1:
        raise ScenarioError(
            f"each terminal in {where} has {antennas} antennas. If the axes are right, use them "
            f"all with network.terminal_antennas = {antennas}, choose one with "
            "channel.terminal_antenna, or give channel.combiner."
        )
    return _within(channel.terminal_antenna or 0, "terminal_antenna", antennas, where)


def receiver_is_chosen(channel: FileChannel) -> bool:
    """Whether [channel] says how to reduce a terminal's antennas to one."""
    return channel.terminal_antenna is not None or channel.combiner is not None


def combiner(channel: FileChannel) -> ComplexArray | None:
    """The unit-norm w that combines a terminal's antennas as w^H y."""
    if channel.combiner is None:
        return None
    weights = np.array([complex(*np.atleast_1d(entry)) for entry in channel.combiner])
    if not weights.any():
        raise ScenarioError("channel.combiner is all zero. Give some antenna a weight.")
    weights /= np.abs(weights).max()
    return weights / np.linalg.norm(weights)


def _within(index: int, key: str, length: int, where: str) -> IntArray:
    if index >= length:
        raise ScenarioError(
            f"channel.{key} is {index}, but {where} has only {length}, numbered from 0."
        )
    return np.array([index])
