"""The scenario's [channel] table."""

import os
import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from channel_server.scenario import cell_free
from channel_server.scenario.table import Count, Decibels, Index, Name, Table, fold_case
from channel_server.scenario.tr38901 import check_channel_keys, with_channel_defaults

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
Fraction = Annotated[float, Field(ge=0, le=1)]
Pair = Annotated[list[Annotated[float, Field(ge=-1e8, le=1e8)]], Field(min_length=2, max_length=2)]
Points = Annotated[list[Pair], Field(min_length=1)]

_GEOMETRY = (
    "site_distance_m",
    "station_positions_m",
    "terminal_positions_m",
    "drop",
    "overlap_db",
    "path_loss_exponent",
    "shadowing_db",
)
KEYS = {
    "rayleigh": ("gain_db", *_GEOMETRY, "slot_correlation"),
    "urban-macro": (
        "gain_db",
        *_GEOMETRY,
        "shadowing_distance_m",
        "shadowing_correlation",
        "carrier_ghz",
        "spacing_wavelengths",
        "broadside_deg",
        "angular_spread_deg",
        "delay_spread_ns",
        "speed_mps",
        "routes_m",
    ),
    "tr38901": (
        "scenario",
        "sites",
        "wrap_around",
        "carrier_ghz",
        "panel",
        "polarisation",
        "port_elements",
        "tilt_deg",
        "indoor",
        "high_loss",
        "speed_mps",
        "site_distance_m",
        "min_distance_m",
        "terminal_positions_m",
        "terminal_height_m",
    ),
    "cell-free": (
        "gain_db",
        "side_m",
        "station_positions_m",
        "terminal_positions_m",
        "shadowing_db",
        "angular_spread_deg",
        "slot_correlation",
    ),
    "file": (
        "path",
        "variable",
        "imaginary",
        "delays",
        "values",
        "no_link",
        "accept",
        "axes",
        "cell_axes",
        "delay_axes",
        "layout",
        "batch",
        "terminal_antenna",
        "combiner",
        "conjugate",
        "select_stations",
        "select_antennas",
        "select_terminals",
        "select_subcarriers",
        "select_slots",
        "starts",
        "gain_db",
        "hold",
        "repeat",
        "slot_correlation",
    ),
}
_ALTERNATIVES = [
    ("axes", "layout"),
    ("terminal_antenna", "combiner"),
    ("terminal_positions_m", "routes_m"),
]


class Channel(Table):
    """Where the true channels come from. `KEYS` says which keys belong to which model."""

    model: Name[Literal["rayleigh", "urban-macro", "tr38901", "cell-free", "file"]] = "rayleigh"
    gain_db: Decibels = 0

    site_distance_m: Annotated[float, Field(ge=1, le=1e6)] = 500
    station_positions_m: Points | None = None
    terminal_positions_m: Points | None = None
    drop: Name[Literal["balanced", "uniform"]] = "balanced"
    overlap_db: Annotated[float, Field(gt=0, allow_inf_nan=True)] | None = None
    path_loss_exponent: Annotated[float, Field(ge=0, le=10)] = 3.76
    shadowing_db: Annotated[float, Field(ge=0, le=50)] = 8

    slot_correlation: Fraction = 0.99

    shadowing_distance_m: Annotated[float, Field(ge=0.01)] = 50
    shadowing_correlation: Fraction = 0.5
    carrier_ghz: Annotated[float, Field(ge=0.01, le=1000)] = 1.8
    spacing_wavelengths: Annotated[float, Field(gt=0, le=1000)] = 0.56
    broadside_deg: float | list[float] = 0.0
    angular_spread_deg: Annotated[float, Field(ge=0, le=180)] = 15
    delay_spread_ns: Annotated[float, Field(ge=0, le=1e6)] = 650
    speed_mps: Annotated[float, Field(ge=0, le=1e4)] = 1
    routes_m: Annotated[list[Points], Field(min_length=1)] | None = None

    side_m: Annotated[float, Field(ge=1, le=1e6)] = 1000

    scenario: Name[Literal["uma", "umi", "inh"]] = "uma"
    sites: int = 7
    wrap_around: bool = True
    panel: list[Count] = Field(default=[1, 4], min_length=2, max_length=2)
    polarisation: Name[Literal["single", "dual"]] = "dual"
    port_elements: Annotated[int, Field(ge=1, le=64)] = 1
    tilt_deg: Annotated[float, Field(ge=-90, le=90)] = 0
    indoor: Fraction = 0.8
    high_loss: Fraction = 0
    min_distance_m: float = 0
    terminal_height_m: float | list[float] | None = None

    path: Annotated[str, BeforeValidator(_path_text)] | None = None
    variable: str | Annotated[list[str], Field(min_length=1)] | None = None
    imaginary: str | Annotated[list[str], Field(min_length=1)] | None = None
    delays: str | Annotated[list[str], Field(min_length=1)] | Literal[False] | None = None
    values: Name[Literal["amplitude", "gain", "gain-db", "loss-db"]] = "amplitude"
    no_link: Annotated[float, Field(allow_inf_nan=True)] | None = None
    accept: list[Name[DoubtName]] = Field(default=[])
    axes: list[Annotated[Axis, BeforeValidator(_axis_name)]] | None = None
    cell_axes: list[Annotated[CellAxis, BeforeValidator(_axis_name)]] | None = None
    delay_axes: list[Annotated[Axis, BeforeValidator(_axis_name)]] | None = None
    layout: Name[Literal["sionna", "quadriga", "deepmimo"]] | None = None
    batch: Index | None = None
    terminal_antenna: Index | None = None
    combiner: Annotated[list[float | Pair], Field(min_length=1)] | None = None
    conjugate: bool = False
    select_stations: Selection | None = None
    select_antennas: Selection | None = None
    select_terminals: Selection | None = None
    select_subcarriers: Selection | None = None
    select_slots: Selection | None = None
    starts: Annotated[list[Index], Field(min_length=1)] | None = None
    hold: Count = 1
    repeat: bool = False

    @model_validator(mode="before")
    @classmethod
    def _infer_defaults(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        if fold_case(keys.get("model")) == "tr38901":
            return with_channel_defaults(keys)
        if fold_case(keys.get("model")) == "cell-free":
            return cell_free.CHANNEL_DEFAULTS | keys
        # An array from Python has no path, but has its axes or its layout.
        return {"model": "file", **keys} if keys.keys() & {"path", "axes", "layout"} else keys

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        for key in sorted(self.model_fields_set - {"model", *KEYS[self.model]}):
            owners = " or ".join(f'"{model}"' for model, keys in KEYS.items() if key in keys)
            raise ValueError(
                f'channel.{key} belongs to model {owners}, but the model is "{self.model}". '
                "Remove the key, or change channel.model."
            )
        for one, other in _ALTERNATIVES:
            if getattr(self, one) is not None and getattr(self, other) is not None:
                raise ValueError(f"channel.{one} and channel.{other} are both set. Remove one.")
        for key in ("axes", "cell_axes", "delay_axes"):
            if len(set(axes := getattr(self, key) or [])) < len(axes):
                raise ValueError(f"channel.{key} names an axis twice.")
        if "position" in self.named_axes and {"slot", "terminal"} & self.named_axes:
            raise ValueError(
                'channel.axes: "position" takes the place of both "slot" and "terminal".'
            )
        self._check_what_the_values_are()
        if self.model == "tr38901":
            check_channel_keys(self.filled())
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
        elif self.model == "file" and "slot_correlation" in self.model_fields_set:
            raise ValueError(
                'channel.slot_correlation belongs to model "rayleigh", and to files of gains or '
                "losses, which channel.values names. Amplitudes have their own fading."
            )

    @property
    def named_axes(self) -> set[Axis]:
        """Those in `axes` and in `cell_axes`."""
        return {*(self.axes or ()), *(self.cell_axes or ())}

    def filled(self) -> dict[str, Any]:
        """The chosen model's keys with every default filled in, ready for TOML."""
        values = {key: getattr(self, key) for key in ("model", *KEYS[self.model])}
        if self.model == "file" and self.values == "amplitude":
            del values["slot_correlation"]
        return {key: value for key, value in values.items() if value is not None}
