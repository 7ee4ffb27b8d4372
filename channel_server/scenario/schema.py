"""The scenario's tables. Every key has a default, so an empty file runs."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from channel_server.scenario.backhaul import Backhaul, Outage
from channel_server.scenario.channel import read_channel
from channel_server.scenario.channel.hexagonal import RayleighChannel
from channel_server.scenario.channel.kind import Channel
from channel_server.scenario.network import Network, NoiseFigure
from channel_server.scenario.table import (
    Ceiling,
    Count,
    Decibels,
    Index,
    Name,
    NonNegative,
    Table,
    fold_case,
)
from multicell.strategies.catalogue import BUILT_IN

MAX_CSI_AGE_SLOTS = 1000
CLUSTER_RULES = {
    "coordinate": ("coordinate_db", "coordinate_above_db", "coordinate", "null_cost"),
    "serve": ("serve_db", "serve_above_db", "serve", "serve_site"),
}

Window = Annotated[float, Field(ge=0, allow_inf_nan=True)]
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
    """Whom station j knows and protects (C_j), and whom it may serve (D_j).

    Give at most one rule for each set. The defaults follow the strategy: see
    docs/models/network.md.
    """

    coordinate_db: Window | None = None
    """C_j has the links whose received power is at most this far below the terminal's strongest.
    `inf` takes all."""
    coordinate_above_db: Decibels | None = None
    """C_j has the links whose long-term gain is above this, as in the paper."""
    coordinate: list[list[Index]] | None = None
    """C_j, as the terminals of each station, such as `[[0, 1], [0, 1]]`."""
    null_cost: NonNegative | None = None
    """C_j has D_j, and the links that are worth a null at this cost, such as 0.7."""
    serve_db: Window | None = None
    """D_j by a window, as `coordinate_db`. 0 gives each terminal one station."""
    serve_above_db: Decibels | None = None
    """D_j by a threshold, as `coordinate_above_db`."""
    serve: list[list[Index]] | None = None
    """D_j, as the terminals of each station. They are added to C_j, unless that is listed too."""
    serve_site: bool = False
    """D_j is the terminals whose strongest station is at j's site. They are added to C_j too."""
    refresh_slots: Index | None = None
    """The period with which long-term gains, clusters and weights are computed anew, from the slots
    of the coming period; 0 for never. By default that happens only where a model's long-term gains
    change, and at least 10 slots and 20 round trips apart."""
    causal: bool = False
    """Uses the past period instead. Slot 0 uses its own channels, so a channel file also needs
    `refresh_slots`."""

    def given(self, cluster: str) -> list[str]:
        """The rules that are set for "coordinate" or for "serve"."""
        values = ((rule, getattr(self, rule)) for rule in CLUSTER_RULES[cluster])
        return [rule for rule, value in values if value is not None and value is not False]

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
    """What the strategies maximise, and how terminals receive. See docs/models/network.md."""

    quality: Name[Literal["rate", "mse", "ser"]] = "rate"
    """The function of the SINR x: log2(1 + x), −1/(1 + x), or the negated Chernoff bound on the
    symbol error rate."""
    modulation: Name[Literal["pam", "psk", "qam"]] = "qam"
    """For the quality `"ser"`."""
    modulation_order: Annotated[int, Field(ge=2, le=2**16)] = 4
    """The size of that constellation."""
    weights: Name[Literal["proportional-fair", "throughput-fair", "equal"]] | list[Weight] = (
        "proportional-fair"
    )
    """The terminals' weights. `"proportional-fair"` are the paper's, and change only at a refresh.
    `"throughput-fair"` is proportional-fair scheduling, and changes in every slot. A list has one
    for each terminal."""
    fair_window_slots: Annotated[int, Field(ge=2, le=10**9)] = 100
    """The window over which `"throughput-fair"` averages the throughput."""
    receiver: Name[Literal["irc", "mrc"]] = "irc"
    """With several terminal antennas: interference rejection combining, which is the MMSE receiver,
    or maximum ratio combining."""
    reception: Name[Literal["coherent", "incoherent"]] | None = None
    """Under joint transmission, `"incoherent"` adds the stations' interference as powers. By
    default it is coherent, unless the strategy is designed otherwise, as `optimal-incoherent`
    is."""
    max_rate: Ceiling = math.inf
    """Caps each stream's rate, in bit/s/Hz. Strategies do not know of it."""

    @model_validator(mode="after")
    def _weights_fit_single_precision(self) -> Self:
        if isinstance(self.weights, list) and any(0 < each < 1e-30 for each in self.weights):
            raise ValueError(
                "objective.weights has one below 1e-30, which cannot cross the backhaul. Scale "
                "them all up, or use 0."
            )
        return self


class Impairments(Table):
    """What sets the stations' CSI apart from the true channel, on which rates are scored.

    The age is applied first, then any pilots, the error and the phase error.
    """

    phase_error_deg: Annotated[float, Field(ge=0, le=1e4)] = 0
    """The standard deviation of a Gaussian phase error. It is drawn for each site, terminal and
    slot, and is common to the site's antennas and to the subcarriers."""
    csi_error_db: Annotated[float, Field(le=100, allow_inf_nan=True)] = -math.inf
    """The power of a Gaussian error on each coefficient, relative to its link's long-term gain."""
    csi_age_slots: Annotated[int, Field(ge=0, le=MAX_CSI_AGE_SLOTS)] = 0
    """The CSI is that many slots old. Until then it is slot 0's."""


class Csi(Table):
    """How the stations get their CSI, which by default is exact. See docs/models/csi.md."""

    pilots: Index = 0
    """How many orthogonal uplink pilots there are. Above 0, stations get MMSE estimates, with pilot
    contamination. It must be a multiple of `network.terminal_antennas`."""
    pilot_power_dbm: Decibels = 20
    """Each terminal's power over all subcarriers and antennas."""
    block_samples: Count = 200
    """The samples of a coherence block. Every rate is multiplied by 1 − `pilots` /
    `block_samples`."""
    noise_figure_db: NoiseFigure | None = None
    """Of the stations, for pilots. By default they have the lowest of the terminals' noises."""
    tracker: bool | None = None
    """Each station filters its CSI over time, and forecasts the channel. By default a centralised
    strategy does so on a delayed backhaul. `dvsinr-joint` always does."""
    reports: Name[Literal["home", "broadcast"]] = "home"
    """Who gets a terminal's reports over the air. With `"home"`, the other stations get them over
    the backhaul. With `"broadcast"`, all that know the terminal hear them, at no cost."""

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
    """What the terminals have to receive. See docs/models/traffic.md."""

    model: Name[Literal["full-buffer", "ftp"]] = "full-buffer"
    """`"ftp"` is 3GPP's FTP model 3: files arrive at each terminal as a Poisson process."""
    file_kb: Annotated[float, Field(ge=0.001, le=1e9)] = 500
    """The size of a file. 1 kB is 1,000 bytes."""
    files_per_second: FileRate | list[FileRate] = 1
    """At each terminal. A list has a value for each."""


class Link(Table):
    """How SINRs become delivered bits. See docs/models/link-adaptation.md."""

    model: Name[Literal["shannon", "nr"]] = "shannon"
    """log2(1 + SINR) at the true SINR, or 5G NR's link adaptation with lost blocks and HARQ."""


class Scenario(Table):
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    """Fixes every random draw. Each seed is one drop."""
    slots: Count | None = None
    """The length of the run. By default it is 200, or as many as the run needs: see
    docs/models/statistics.md."""
    warmup: Index | None = None
    """The first slots, which are left out of the means but not of the backhaul counts. By default
    they are 10, or as many as the run needs to settle."""
    strategy: Annotated[str, BeforeValidator(strategy_name)] = "dvsinr"
    """A name from docs/reference/strategies.md, or your own as `"module:Class"`."""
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
    """`[options.NAME]` has the options of that strategy. A file may have these for several
    strategies, and all are checked."""
    overrides: ByStrategy = Field(default_factory=dict)
    """`[overrides.NAME]` has keys that apply only when that strategy runs, such as
    `clusters.coordinate_db = 6`. Any key but `strategy` is allowed. Each replaces one key, not its
    whole table. `--set`, `--vary` and `--tune` take precedence."""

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
