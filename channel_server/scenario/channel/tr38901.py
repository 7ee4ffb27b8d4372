"""The [channel] table of 3GPP TR 38.901: its deployments' defaults, and the ranges they hold in.

The numbers are from Tables 7.2-1, 7.2-2, 7.4.1-1 and 7.8-1 of V16.1.0.
"""

from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from channel_server.scenario.channel.kind import Channel
from channel_server.scenario.network import Network, with_band_defaults
from channel_server.scenario.table import Count, Fraction, Metres, Name, Points, fold_case

CARRIER_GHZ = (0.5, 100)
SECTOR_BEARINGS_DEG = (30, 150, 270)
# ζ of each polarisation of a panel.
SLANTS_DEG = {"single": (0,), "dual": (45, -45)}
# The report gives powers and bandwidths at 6 and at 30 GHz. We change over where NR's FR2 begins.
_MILLIMETRE_WAVES_GHZ = 24.25
_BANDWIDTH_KHZ = (20_000, 100_000)
_NOISE_FIGURE_DB = 9


@dataclass(frozen=True)
class StandardScenario:
    """
    Attributes:
        distance_m: the range of the path loss; along the ground, but in the office in space.
        power_dbm: at 6 and at 30 GHz.
        defaults: of keys in [channel].
        fixed: keys that can have no other value.
    """

    title: str
    station_height_m: float
    terminal_height_m: tuple[float, float]
    distance_m: tuple[float, float]
    power_dbm: tuple[float, float]
    defaults: dict[str, Any]
    fixed: dict[str, Any]


SCENARIOS = {
    "uma": StandardScenario(
        title="urban macro",
        station_height_m=25,
        terminal_height_m=(1.5, 22.5),
        distance_m=(10, 5000),
        power_dbm=(49, 35),
        defaults={"site_distance_m": 500, "min_distance_m": 35},
        fixed={},
    ),
    "umi": StandardScenario(
        title="urban micro",
        station_height_m=10,
        terminal_height_m=(1.5, 22.5),
        distance_m=(10, 5000),
        power_dbm=(44, 35),
        defaults={"site_distance_m": 200, "min_distance_m": 10},
        fixed={},
    ),
    "inh": StandardScenario(
        title="indoor office",
        station_height_m=3,
        terminal_height_m=(1, 1),
        distance_m=(1, 150),
        power_dbm=(24, 24),
        defaults={"site_distance_m": 20},
        fixed={"sites": 12, "wrap_around": False, "indoor": 1, "high_loss": 0, "min_distance_m": 0},
    ),
}


class Tr38901Channel(Channel):
    """3GPP TR 38.901. Its scenario sets the band and the power: see docs/models/tr38901.md."""

    model: Literal["tr38901"] = "tr38901"
    scenario: Name[Literal["uma", "umi", "inh"]] = "uma"
    """Urban macro, urban micro, or the indoor office. The office fixes `sites`, `wrap_around`,
    `indoor`, `high_loss` and `min_distance_m`."""
    sites: int = 7
    """1, 7 or 19, of three sectors each. This sets `network.stations`."""
    wrap_around: bool = True
    """Each link comes from the nearest of the site's seven copies. A single site has no copies."""
    carrier_ghz: float = 3.5
    """From 0.5 to 100."""
    panel: list[Count] = Field(default=[1, 4], min_length=2, max_length=2)
    """Rows and columns of ports. With the polarisation, this sets `network.antennas`."""
    polarisation: Name[Literal["single", "dual"]] = "dual"
    """Vertical, or ±45°, which doubles the ports."""
    port_elements: Annotated[int, Field(ge=1, le=64)] = 1
    """The elements that are stacked behind each port."""
    tilt_deg: Annotated[float, Field(ge=-90, le=90)] = 0
    """How far below the horizon those elements are steered."""
    indoor: Fraction = 0.8
    """The share of terminals in buildings."""
    high_loss: Fraction = 0
    """The share of those behind high-loss walls. The others have low-loss walls."""
    speed_mps: Annotated[float, Field(ge=0, le=1e4)] = 0.8333
    """Of the terminals, in a random direction along the ground. The default is 3 km/h."""
    site_distance_m: Metres
    """The inter-site distance: by default 500 in UMa, 200 in UMi and 20 in the office, which grows
    with it."""
    min_distance_m: float
    """From a site to a random terminal, or to its building's wall: by default 35 in UMa and 10 in
    UMi, and at least 10."""
    terminal_positions_m: Points | None = None
    """An `[x, y]` for each terminal, from the central site or the middle of the hall. It must lie
    in the hall, or in the cells if they wrap around. By default they are random."""
    terminal_height_m: float | list[float] | None = None
    """From 1.5 to 22.5, and 1 in the office. A list has one for each terminal. By default it
    follows the terminal's floor."""

    def with_defaults(self, network: Network) -> Network:
        high = self.carrier_ghz >= _MILLIMETRE_WAVES_GHZ
        power_dbm = SCENARIOS[self.scenario].power_dbm[high]
        return with_band_defaults(network, _BANDWIDTH_KHZ[high], power_dbm, _NOISE_FIGURE_DB)

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_the_scenario(cls, keys: dict[str, Any]) -> dict[str, Any]:
        standard = SCENARIOS.get(str(fold_case(keys.get("scenario"))), SCENARIOS["uma"])
        return standard.defaults | standard.fixed | keys

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        standard = SCENARIOS[self.scenario]
        if not CARRIER_GHZ[0] <= self.carrier_ghz <= CARRIER_GHZ[1]:
            raise ValueError(
                f"channel.carrier_ghz = {self.carrier_ghz:g} is outside the range of TR 38.901, "
                f"which is {CARRIER_GHZ[0]} to {CARRIER_GHZ[1]} GHz."
            )
        for key, value in standard.fixed.items():
            if self.given(key) != value:
                raise ValueError(
                    f"the {standard.title} of TR 38.901 has channel.{key} = {str(value).lower()}, "
                    f"not {str(self.given(key)).lower()}. Remove that key."
                )
        if "sites" not in standard.fixed and self.sites not in (1, 7, 19):
            raise ValueError(f"channel.sites must be 1, 7 or 19, not {self.sites}.")
        nearest, least = standard.distance_m[0], self.min_distance_m
        if "min_distance_m" not in standard.fixed and least < nearest:
            raise ValueError(
                f"channel.min_distance_m = {least:g} is outside the range of TR 38.901's "
                f"{standard.title}, which is {nearest} to {standard.distance_m[1]} m."
            )
        (low, high), given = standard.terminal_height_m, self.terminal_height_m
        for height in [given] if isinstance(given, float | int) else given or ():
            if not low <= height <= high:
                heights = f"{low} to {high} m" if low < high else f"{low} m only"
                raise ValueError(
                    f"channel.terminal_height_m = {height:g} is outside the range of TR 38.901's "
                    f"{standard.title}, which is {heights}."
                )
        return self
