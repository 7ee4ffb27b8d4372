"""The [channel] table for a file, or for an array from Python."""

import os
import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from channel_server.scenario.channel.kind import Channel
from channel_server.scenario.table import Count, Decibels, Fraction, Index, Name, Pair

CellAxis = Literal[
    "slot",
    "position",
    "subcarrier",
    "terminal",
    "station",
    "antenna",
    "terminal-antenna",
    "batch",
]
Axis = Literal[CellAxis, "path", "real-imaginary"]
DoubtName = Literal[
    "real-values",
    "sign",
    "no-link",
    "normalised",
    "too-weak",
    "zero-samples",
    "zero-subcarriers",
    "zero-stations",
    "labels",
    "more-arrays",
    "cells",
    "fewer-axes",
    "uplink",
    "stacked-stations",
    "octave-axes",
    "paths",
    "deepmimo-scale",
]

RANGE = re.compile(r"\s*(\d*)\s*:\s*(\d*)\s*(?::\s*(0*[1-9]\d*)\s*)?")


def _selection(value: Any) -> Any:
    if isinstance(value, str) and RANGE.fullmatch(value):
        return value
    indices = list(value) if isinstance(value, list | tuple | range) else [value]
    if not indices or not all(type(index) is int and index >= 0 for index in indices):
        raise ValueError(
            'must be an index from 0, a list such as [0, 2], or a range such as "0:8" or "0:8:2"'
        )
    if len(set(indices)) < len(indices):
        raise ValueError("names an index twice")
    return indices


def _axis_name(name: Any) -> Any:
    return name.strip().lower().replace("_", "-") if isinstance(name, str) else name


def _path_text(path: Any) -> Any:
    return os.fspath(path) if isinstance(path, os.PathLike) else path


Selection = Annotated[list[int] | str, BeforeValidator(_selection)]
Names = str | Annotated[list[str], Field(min_length=1)]


class FileChannel(Channel):
    """Your own channels, from a file or an array. See docs/reference/channel-files.md.

    `path`, `axes` or `layout` implies this model. Results number the selected items from 0, in the
    order given.
    """

    model: Literal["file"] = "file"
    path: Annotated[str, BeforeValidator(_path_text)] | None = None
    """The file, relative to the scenario's."""
    variable: Names | None = None
    """A name, a dotted name within structs, or a list of names. By default it is the only one that
    fits the axes."""
    imaginary: Names | None = None
    """The variables that hold the imaginary parts."""
    delays: Names | Literal[False] | None = None
    """The variables that hold the paths' delays in seconds, or `false` if the values are not
    paths."""
    values: Name[Literal["amplitude", "gain", "gain-db", "loss-db"]] = "amplitude"
    """Complex amplitudes; or long-term power gains, as they are, in dB, or as path losses in
    positive dB."""
    no_link: Annotated[float, Field(allow_inf_nan=True)] | None = None
    """Among gains or losses, the value that stands for no link, such as `250` or `nan`. A gain of 0
    or −∞ dB always does."""
    accept: list[Name[DoubtName]] = Field(default=[])
    """The doubts that you have checked. The file is then read as it is."""
    axes: list[Annotated[Axis, BeforeValidator(_axis_name)]] | None = None
    """A name for each axis. A run needs this or `layout`."""
    cell_axes: list[Annotated[CellAxis, BeforeValidator(_axis_name)]] | None = None
    """The axes of cell arrays, struct arrays or a list of variables, outermost first."""
    delay_axes: list[Annotated[Axis, BeforeValidator(_axis_name)]] | None = None
    """The delays' axes, where their shape is ambiguous."""
    layout: Name[Literal["sionna", "quadriga", "deepmimo"]] | None = None
    """A tool's order of axes, in place of `axes`."""
    batch: Index | None = None
    """Which network of a batch. It is required if there are several."""
    terminal_antenna: Index | None = None
    """Which of a terminal's antennas. If there are several, set this, `combiner` or
    `network.terminal_antennas`."""
    combiner: Annotated[list[float | Pair], Field(min_length=1)] | None = None
    """Weights w, each a number or `[real, imaginary]`. A terminal receives w^H y / ‖w‖. `[1, 1, 1,
    1]` is the paper's average over four antennas."""
    conjugate: bool = False
    """Conjugates the stored values, before any combiner. Set it if they are the h of y = h^H x."""
    select_stations: Selection | None = None
    """An index from 0, a list such as `[4, 0]`, or a Python slice such as `"0:8"` or `"::2"`. By
    default all are taken."""
    select_antennas: Selection | None = None
    """As `select_stations`."""
    select_terminals: Selection | None = None
    """As `select_stations`."""
    select_subcarriers: Selection | None = None
    """As `select_stations`."""
    select_slots: Selection | None = None
    """As `select_stations`. It also picks the positions of a moving receiver."""
    starts: Annotated[list[Index], Field(min_length=1)] | None = None
    """Each terminal's first position on a moving receiver's route, among the selected ones. By
    default they are random."""
    gain_db: Decibels = 0
    """Added to every link."""
    hold: Count = 1
    """The slots for which each sample lasts. By default a run plays the whole file."""
    repeat: bool = False
    """Starts again at the end of the file, which a longer run needs."""
    slot_correlation: Fraction = 0.99
    """With long-term gains, the Rayleigh fading's correlation from slot to slot."""

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        self.refuse_both("axes", "layout")
        self.refuse_both("terminal_antenna", "combiner")
        for key in ("axes", "cell_axes", "delay_axes"):
            if len(set(axes := getattr(self, key) or [])) < len(axes):
                raise ValueError(f"channel.{key} names an axis twice.")
        if "position" in self.named_axes and {"slot", "terminal"} & self.named_axes:
            raise ValueError(
                'channel.axes: "position" takes the place of both "slot" and "terminal".'
            )
        self._check_what_the_values_are()
        return self

    def _check_what_the_values_are(self) -> None:
        if not self.delays and ("path" in self.named_axes or self.delay_axes is not None):
            raise ValueError(
                "paths need their delays. Name the variable that holds them in channel.delays."
            )
        if self.delays and self.select_subcarriers is not None:
            raise ValueError(
                "with channel.delays the file has no subcarriers to select. Remove "
                "channel.select_subcarriers, and set network.subcarriers and subcarrier_khz."
            )
        if self.values != "amplitude":
            for key in ("delays", "imaginary", "layout"):
                if getattr(self, key):
                    raise ValueError(
                        f'channel.{key} is for amplitudes, but channel.values is "{self.values}". '
                        "Remove one."
                    )
        elif self.no_link is not None:
            raise ValueError(
                'channel.no_link is for files of gains or losses. Set channel.values to "gain", '
                '"gain-db" or "loss-db". Amplitudes have 0 for a link with no channel.'
            )
        elif "slot_correlation" in self.model_fields_set:
            raise ValueError(
                'channel.slot_correlation belongs to model "rayleigh", and to files of gains or '
                "losses, which channel.values names. Amplitudes have their own fading."
            )

    @property
    def named_axes(self) -> set[Axis]:
        """Those in `axes` and in `cell_axes`."""
        return {*(self.axes or ()), *(self.cell_axes or ())}

    def filled(self) -> dict[str, Any]:
        unused = {"slot_correlation"} if self.values == "amplitude" else set()
        return self.model_dump(exclude_none=True, exclude=unused)
