"""The scenario's [network] table, and the limits on its size."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from channel_server.errors import ScenarioError
from channel_server.scenario.table import Count, Decibels, Index, Name, Table

DEFAULT_STATIONS = 2
DEFAULT_ANTENNAS = 4
DEFAULT_TERMINALS_PER_STATION = 4
DEFAULT_SUBCARRIERS = 12

THERMAL_NOISE_DBM_PER_HZ = -174

MAX_STATIONS = 4096
MAX_ANTENNAS = 1024
MAX_TERMINALS = 65_536
MAX_TERMINAL_ANTENNAS = 64
MAX_SUBCARRIERS = 16_384
MAX_COEFFICIENTS = 2**28

NoiseFigure = Annotated[float, Field(ge=0, le=100)]


class Network(Table):
    """The stations, the terminals (UEs) and the band.

    A channel file sets its own counts, and `tr38901` and `cell-free` have their own defaults. See
    also docs/reference/limits.md.
    """

    stations: Count | None = None
    """Base stations, sectors or access points. By default there are 2."""
    antennas: Count | list[Count] | None = None
    """At each station, by default 4. A list has a count for each."""
    terminals: Count | None = None
    """In the whole network. By default there are 4 for each station."""
    terminal_antennas: Annotated[int, Field(ge=1, le=MAX_TERMINAL_ANTENNAS)] = 1
    """At each terminal."""
    layers: Count = 1
    """The MIMO streams that a terminal can receive at once on a subcarrier. They are at most its
    antennas."""
    subcarriers: Count | None = None
    """Flat parts of the band, each scheduled by itself. By default there are 12."""
    power_dbm: Decibels | list[Decibels] = 30
    """Each station's budget over all subcarriers. A list has one for each."""
    power_limit: Name[Literal["per-station", "per-antenna", "total"]] = "per-station"
    """`"per-antenna"` splits each budget evenly. `"total"` pools them, and needs an ideal backhaul,
    since beams of different ages cannot meet a shared limit. A strategy that assumes a limit for
    each station refuses both."""
    noise_dbm: Decibels | list[Decibels] | None = None
    """The terminals' noise on one subcarrier, in place of `noise_figure_db`. A list has one for
    each."""
    noise_figure_db: NoiseFigure = 9
    """Of the terminals. Their noise is −174 dBm/Hz in a subcarrier's width, plus this."""
    subcarrier_khz: Annotated[float, Field(gt=0, le=1e7)] = 180
    """The subcarrier spacing. It also converts rates to Mbit/s."""
    sites: list[Annotated[list[Index], Field(min_length=1)]] | None = None
    """The stations of each site, such as `[[0, 1, 2], [3, 4, 5]]`. They share a baseband unit and a
    phase error, and nothing between them crosses the backhaul. `tr38901` has its own sites, and
    otherwise each station is one."""

    def receiver_noise_dbm(self, noise_figure_db: float) -> float:
        """On one subcarrier."""
        width_db = 10 * math.log10(1000 * self.subcarrier_khz)
        return round(THERMAL_NOISE_DBM_PER_HZ + noise_figure_db + width_db, 2)

    @model_validator(mode="after")
    def _an_antenna_for_each_layer(self) -> Self:
        if self.layers > self.terminal_antennas:
            raise ValueError(
                f"network.layers = {self.layers} needs as many antennas at a terminal, but "
                f"network.terminal_antennas = {self.terminal_antennas}. Raise that, or use fewer "
                "layers."
            )
        return self


def with_band_defaults(
    network: Network, band_khz: float, power_dbm: float, noise_figure_db: float
) -> Network:
    """The subcarriers span a model's band. Another band keeps its power per hertz."""
    given, subcarriers = network.model_fields_set, network.subcarriers or DEFAULT_SUBCARRIERS
    width_khz = network.subcarrier_khz if "subcarrier_khz" in given else band_khz / subcarriers
    share_db = 10 * math.log10(subcarriers * width_khz) - 10 * math.log10(band_khz)
    defaults = {
        "subcarrier_khz": width_khz,
        "power_dbm": round(power_dbm + share_db, 2),
    }
    if network.noise_dbm is None:
        defaults["noise_figure_db"] = noise_figure_db
    return network.model_copy(
        update={key: float(value) for key, value in defaults.items() if key not in given}
    )


def check_size(
    stations: int,
    antennas: int | list[int],
    terminals: int,
    subcarriers: int,
    terminal_antennas: int = 1,
) -> None:
    """Refuse a network past the stated limits. Call this before allocating anything for it."""
    largest = antennas if isinstance(antennas, int) else max(antennas, default=0)
    total = antennas * stations if isinstance(antennas, int) else sum(antennas)
    for name, count, limit in [
        ("stations", stations, MAX_STATIONS),
        ("antennas at one station", largest, MAX_ANTENNAS),
        ("terminals", terminals, MAX_TERMINALS),
        ("subcarriers", subcarriers, MAX_SUBCARRIERS),
        (
            "channel coefficients per slot (subcarriers × terminals × all antennas)",
            subcarriers * terminals * terminal_antennas * total,
            MAX_COEFFICIENTS,
        ),
    ]:
        if count > limit:
            raise ScenarioError(f"the network has {count:,} {name}; the limit is {limit:,}.")
