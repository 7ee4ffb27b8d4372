"""The scenario's tables. Every key has a default, so an empty file runs."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from channel_server.scenario.channel import read_channel
from channel_server.scenario.channel.hexagonal import RayleighChannel
from channel_server.scenario.channel.kind import Channel
from channel_server.scenario.network import Network, NoiseFigure
from channel_server.scenario.table import (
    Count,
    Decibels,
    Fraction,
    Index,
    Name,
    NonNegative,
    Positive,
    Table,
    fold_case,
)
from multicell.strategies.catalogue import BUILT_IN

MAX_CSI_AGE_SLOTS = 1000
CLUSTER_RULES = {
    "coordinate": ("coordinate_db", "coordinate_above_db", "coordinate", "null_cost"),
    "serve": ("serve_db", "serve_above_db", "serve"),
}

Window = Annotated[float, Field(ge=0, allow_inf_nan=True)]
Ceiling = Annotated[float, Field(gt=0, allow_inf_nan=True)]
Weight = Annotated[float, Field(ge=0, le=1e12)]
FileRate = Annotated[float, Field(ge=0, le=1e9)]


def strategy_name(name: Any) -> Any:
    """Built-in names are accepted in any letter case. A user's own must be exact."""
    folded = fold_case(name)
    return folded if isinstance(name, str) and folded in BUILT_IN else name


def _by_strategy(tables: Any) -> Any:
    if not isinstance(tables, dict):
        return tables
    merged: dict[str, Any] = {}
    for name, table in tables.items():
        earlier = merged.get(strategy_name(name))
        both = isinstance(earlier, dict) and isinstance(table, dict)
        merged[strategy_name(name)] = {**(earlier or {}), **table} if both else table
    return merged


ByStrategy = Annotated[dict[str, dict[str, Any]], BeforeValidator(_by_strategy)]


class ClusterRules(Table):
    """C_j and D_j: each by a window, by a threshold, or listed; C_j also by the cost of a null.

    The rules and the refresh that are left out depend on the strategy and on the channels.
    """

    coordinate_db: Window | None = None
    coordinate_above_db: Decibels | None = None
    coordinate: list[list[Index]] | None = None
    null_cost: NonNegative | None = None
    serve_db: Window | None = None
    serve_above_db: Decibels | None = None
    serve: list[list[Index]] | None = None
    refresh_slots: Index | None = None
    causal: bool = False

    def given(self, cluster: str) -> list[str]:
        """The rules that are set for "coordinate" or for "serve"."""
        return [rule for rule in CLUSTER_RULES[cluster] if getattr(self, rule) is not None]

    @model_validator(mode="after")
    def _one_rule_each(self) -> Self:
        for given in map(self.given, CLUSTER_RULES):
            if len(given) > 1:
                raise ValueError(
                    f"clusters.{given[0]} and clusters.{given[1]} are both set. Keep one."
                )
        return self

    @model_validator(mode="after")
    def _serve_within_coordinate(self) -> Self:
        for serve, coordinate, sign in [
            ("serve_db", "coordinate_db", 1),
            ("serve_above_db", "coordinate_above_db", -1),
        ]:
            inner, outer = getattr(self, serve), getattr(self, coordinate)
            if inner is not None and outer is not None and sign * inner > sign * outer:
                raise ValueError(
                    f"clusters.{serve} = {inner:g} reaches further than clusters.{coordinate} = "
                    f"{outer:g}, but a station must know whom it serves. Set {coordinate} = "
                    f"{inner:g} too."
                )
        return self


class Objective(Table):
    quality: Name[Literal["rate", "mse", "ser"]] = "rate"
    modulation: Name[Literal["pam", "psk", "qam"]] = "qam"
    modulation_order: Annotated[int, Field(ge=2, le=2**16)] = 4
    weights: Name[Literal["proportional-fair", "throughput-fair", "equal"]] | list[Weight] = (
        "proportional-fair"
    )
    fair_window_slots: Annotated[int, Field(ge=2, le=10**9)] = 100
    receiver: Name[Literal["irc", "mrc"]] = "irc"
    reception: Name[Literal["coherent", "incoherent"]] | None = None
    max_rate: Ceiling = math.inf

    @model_validator(mode="after")
    def _weights_fit_single_precision(self) -> Self:
        if isinstance(self.weights, list) and any(0 < each < 1e-30 for each in self.weights):
            raise ValueError(
                "objective.weights has one below 1e-30, which cannot cross the backhaul. Scale "
                "them all up, or use 0."
            )
        return self


class Backhaul(Table):
    """Each link's keys take one value for all stations, or a list."""

    slot_ms: Positive = 1
    delay_ms: NonNegative | list[NonNegative] = 0
    jitter_ms: NonNegative | list[NonNegative] = 0
    loss: Fraction | list[Fraction] = 0
    capacity_mbps: Ceiling | list[Ceiling] = math.inf
    timeout_ms: Positive | None = None


class Impairments(Table):
    """What sets the stations' CSI apart from the true channel."""

    phase_error_deg: Annotated[float, Field(ge=0, le=1e4)] = 0
    csi_error_db: Annotated[float, Field(le=100, allow_inf_nan=True)] = -math.inf
    csi_age_slots: Annotated[int, Field(ge=0, le=MAX_CSI_AGE_SLOTS)] = 0


class Csi(Table):
    """How the stations get their CSI, and what they do with it."""

    pilots: Index = 0
    pilot_power_dbm: Decibels = 20
    block_samples: Count = 200
    noise_figure_db: NoiseFigure | None = None
    tracker: bool | None = None

    @model_validator(mode="after")
    def _room_for_data(self) -> Self:
        if self.pilots >= self.block_samples:
            raise ValueError(
                f"csi.pilots = {self.pilots} leaves none of csi.block_samples = "
                f"{self.block_samples} for data. Use fewer pilots, or a longer block."
            )
        return self

    @property
    def data_share(self) -> float:
        """Of a block's samples: what the pilots leave."""
        return 1 - self.pilots / self.block_samples


class Traffic(Table):
    """What the terminals have to receive. 1 kB is 1,000 bytes."""

    model: Name[Literal["full-buffer", "ftp"]] = "full-buffer"
    file_kb: Annotated[float, Field(ge=0.001, le=1e9)] = 500
    files_per_second: FileRate | list[FileRate] = 1


class Link(Table):
    """How SINRs become delivered bits."""

    model: Name[Literal["shannon", "nr"]] = "shannon"


class Outage(Table):
    """Something is down from `first_slot` to `last_slot`, both included."""

    target: Name[Literal["station", "link", "coordinator"]]
    station: Index | None = None
    first_slot: Index
    last_slot: Index

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.station is None) != (self.target == "coordinator"):
            verb = "needs a" if self.station is None else "takes no"
            raise ValueError(f'outages: one with target = "{self.target}" {verb} station.')
        if self.last_slot < self.first_slot:
            raise ValueError(
                f"outages: last_slot = {self.last_slot} is before first_slot = {self.first_slot}."
            )
        return self


class Scenario(Table):
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    slots: Count | None = None
    warmup: Index | None = None
    strategy: Annotated[str, BeforeValidator(strategy_name)] = "dvsinr"
    network: Network = Field(default_factory=Network)
    clusters: ClusterRules = Field(default_factory=ClusterRules)
    channel: Annotated[Channel, BeforeValidator(read_channel)] = Field(
        default_factory=RayleighChannel
    )
    objective: Objective = Field(default_factory=Objective)
    backhaul: Backhaul = Field(default_factory=Backhaul)
    impairments: Impairments = Field(default_factory=Impairments)
    csi: Csi = Field(default_factory=Csi)
    traffic: Traffic = Field(default_factory=Traffic)
    link: Link = Field(default_factory=Link)
    outages: list[Outage] = Field(default_factory=list)
    options: ByStrategy = Field(default_factory=dict)
    overrides: ByStrategy = Field(default_factory=dict)

    @property
    def weights_change(self) -> bool:
        """From slot to slot: with the throughput, or as queues fill and empty."""
        return self.objective.weights == "throughput-fair" or self.traffic.model == "ftp"

    @model_validator(mode="after")
    def _fit_terminal_antennas(self) -> Self:
        antennas = self.network.terminal_antennas
        if self.csi.pilots % antennas:
            raise ValueError(
                f"each of a terminal's {antennas} antennas sends a pilot of its own, so "
                f"csi.pilots must be a multiple of {antennas}, not {self.csi.pilots}."
            )
        for key in ("terminal_antenna", "combiner"):
            if antennas > 1 and self.channel.given(key) is not None:
                raise ValueError(
                    f"channel.{key} leaves a terminal one antenna, but network.terminal_antennas "
                    f"= {antennas}. Remove one of the two keys."
                )
        return self
