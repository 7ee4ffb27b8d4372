"""Choose the variable that holds the channels."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_server.channels.files.axes.layouts import DEEPMIMO_FIELDS
from channel_server.channels.files.axes.naming import name_array
from channel_server.channels.files.formats.stored import (
    UNPACK_LIMIT_BYTES,
    Box,
    Cells,
    Contents,
    StoredArray,
    Unusable,
    Variable,
    join_parts,
    past_unpack_limit,
)
from channel_server.channels.files.lookup import listing, look_up, summary
from channel_server.errors import ScenarioError
from channel_server.scenario.channel.file import FileChannel


def variable_name(contents: Contents, channel: FileChannel) -> str | list[str]:
    """The variable that the scenario names, or else the only one that fits its axes."""
    name = channel.variable or _only_fit(contents, channel)
    is_dataset = channel.layout == "deepmimo" and f"{name}{DEEPMIMO_FIELDS}" in contents.variables
    return f"{name}{DEEPMIMO_FIELDS}" if is_dataset else name


def choose_variable(contents: Contents, channel: FileChannel) -> StoredArray | Cells:
    """That variable, joined with its imaginary part if that is stored apart."""
    chosen = look_up(contents, variable_name(contents, channel), "variable")
    if channel.imaginary is not None:
        chosen = _with_imaginary(chosen, look_up(contents, channel.imaginary, "imaginary"))
    return within_unpack_limit(chosen)


def same_shape_beside(contents: Contents, channel: FileChannel) -> list[str]:
    """The other variables of the chosen one's kind and shape."""
    name = variable_name(contents, channel)
    kind = summary(look_up(contents, name, "variable"))
    return [n for n, other in contents.variables.items() if n != name and summary(other) == kind]


def within_unpack_limit(variable: StoredArray | Cells) -> StoredArray | Cells:
    if (size := sum(array.unpacked_bytes for array in variable.arrays)) > UNPACK_LIMIT_BYTES:
        raise ScenarioError(f"{variable.label} {past_unpack_limit(size)}.")
    return variable


def candidates(contents: Contents) -> dict[str, StoredArray | Cells]:
    """The complex variables, and the real ones that have more axes than any of those.

    Channels may be stored as real parts, beside a complex vector of pilots.
    """
    usable = _usable(contents)
    most = max((long_axes(each) for each in usable.values() if each.is_complex), default=-1)
    return {
        name: each for name, each in usable.items() if each.is_complex or long_axes(each) > most
    }


def any_refused(contents: Contents) -> bool:
    """Whether a variable that cannot be read may be the one that was meant."""
    return any(
        isinstance(variable, Unusable) and variable.may_be_channels
        for variable in contents.variables.values()
    )


def long_axes(variable: StoredArray | Cells) -> int:
    """How many axes are longer than 1."""
    outer = variable.shape if isinstance(variable, Cells) else ()
    return sum(length > 1 for length in (*outer, *variable.arrays[0].shape))


def _usable(contents: Contents) -> dict[str, StoredArray | Cells]:
    return {name: v for name, v in contents.variables.items() if not isinstance(v, Unusable)}


def _fits(variable: StoredArray | Cells, channel: FileChannel) -> bool:
    """Whether it has the axes, but for two dropped ones. With more, any small array would fit."""
    if channel.cell_axes and isinstance(variable, StoredArray):
        return False
    try:
        array = name_array(variable.arrays[0], variable, channel)
    except ScenarioError:
        return False
    stored = array.stored.shape
    is_vector = array.stored.from_matlab and len(stored) == 2 and 1 in stored
    dropped = len(array.lengths) - (1 if is_vector else len(stored))
    # Cells of whole networks are rare, so they must match in full.
    of_networks = isinstance(variable, Cells) and "station" in array.axes and not channel.cell_axes
    return dropped <= (0 if of_networks else 2)


def _only_fit(contents: Contents, channel: FileChannel) -> str:
    if len(contents.variables) == 1:
        return next(iter(contents.variables))
    usable = candidates(contents)
    if channel.values != "amplitude":
        usable = {n: v for n, v in _usable(contents).items() if long_axes(v) and not v.is_complex}
    usable = {name: usable[name] for name in usable if name != channel.delays}
    if channel.imaginary is not None:
        real = {name: usable[name] for name in usable if not usable[name].is_complex} or usable
        usable = {name: real[name] for name in real if name != channel.imaginary}
    if not usable:
        raise ScenarioError(f"{contents.name} holds no channels. {listing(contents)}")
    fitting = [name for name in usable if _fits(usable[name], channel)] or list(usable)
    in_parts = channel.imaginary is not None or "real-imaginary" in (channel.axes or ())
    if not in_parts and not any(usable[name].is_complex for name in fitting):
        # The axes may be at fault, so a real variable never wins over a complex one unasked.
        fitting += [name for name in usable if usable[name].is_complex]
    refused = any_refused(contents)
    if len(fitting) == 1 and not refused:
        return fitting[0]
    advice = "Name one in channel.variable, or give it a list with one for each station."
    if channel.values == "amplitude" and not all(usable[name].is_complex for name in fitting):
        advice += " For separate parts, name the imaginary one in channel.imaginary."
    raise ScenarioError(
        f"more than one variable in {contents.name} could be the channels. "
        f"{listing(contents, None if refused else fitting)} {advice}"
    )


def _with_imaginary(real: StoredArray | Cells, other: StoredArray | Cells) -> StoredArray | Cells:
    if isinstance(real, StoredArray) and isinstance(other, StoredArray):
        return _join(real, other)
    if isinstance(real, Cells) and isinstance(other, Cells) and real.levels == other.levels:
        return replace(real, arrays=list(map(_join, real.arrays, other.arrays)))
    raise _not_parts(real, other)


def _join(real: StoredArray, other: StoredArray) -> StoredArray:
    if (
        real.label == other.label
        or real.is_complex
        or other.is_complex
        or real.shape != other.shape
    ):
        raise _not_parts(real, other)

    def read(box: Box) -> NDArray[Any]:
        return join_parts(real.read(box), other.read(box))

    unpacked = real.unpacked_bytes + other.unpacked_bytes
    return replace(real, dtype=np.dtype(complex), read=read, unpacked_bytes=unpacked)


def _not_parts(real: Variable, other: Variable) -> ScenarioError:
    return ScenarioError(
        "channel.variable and channel.imaginary must be two real arrays of one shape, but "
        f"{real.label} is {summary(real)} and {other.label} is {summary(other)}."
    )
