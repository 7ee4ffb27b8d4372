"""The [channel] tables of the two models whose stations stand on a hexagonal grid by default."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from channel_server.scenario.channel.kind import Channel
from channel_server.scenario.table import Decibels, Fraction, Metres, Name, Points


class HexagonalChannel(Channel):
    """Places are `[x, y]` in metres. See docs/models/simple-channels.md."""

    gain_db: Decibels = 0
    """Added to every link, for antenna gain or wall loss."""
    site_distance_m: Metres = 500
    """Between neighbours on the grid, and the width of each hexagonal cell."""
    station_positions_m: Points | None = None
    """A place for each station. By default the grid starts at the origin, goes along the x axis,
    and fills ring after ring anticlockwise."""
    terminal_positions_m: Points | None = None
    """A place for each terminal, or where it starts. By default they are random."""
    drop: Name[Literal["balanced", "uniform"]] = "balanced"
    """`"uniform"` is anywhere in the cells. Under `"balanced"` the stations take turns, and each
    gets a terminal that is uniform over the places where it is strongest, shadowing included."""
    overlap_db: Annotated[float, Field(gt=0, allow_inf_nan=True)] | None = None
    """Places terminals only where a second station's long-term gain is within this of the
    strongest: at the cell edge."""
    path_loss_exponent: Annotated[float, Field(ge=0, le=10)] = 3.76
    """α, of the distance."""
    shadowing_db: Annotated[float, Field(ge=0, le=50)] = 8
    """The shadowing's standard deviation."""


class RayleighChannel(HexagonalChannel):
    """Rayleigh fading, where nobody moves. This is the default model."""

    model: Literal["rayleigh"] = "rayleigh"
    slot_correlation: Fraction = 0.99
    """Of the fading, from slot to slot. 0 gives a new channel in each slot, and 1 a static one."""


class UrbanMacroChannel(HexagonalChannel):
    """Linear arrays and moving terminals. This is not 3GPP TR 38.901."""

    model: Literal["urban-macro"] = "urban-macro"
    shadowing_distance_m: Annotated[float, Field(ge=0.01)] = 50
    """Over which the shadowing's correlation falls to 1/e."""
    shadowing_correlation: Fraction = 0.5
    """Between two stations' shadowing at one place."""
    carrier_ghz: Annotated[float, Field(ge=0.01, le=1000)] = 1.8
    """Sets the wavelength, and the path loss."""
    spacing_wavelengths: Annotated[float, Field(gt=0, le=1000)] = 0.56
    """Between the isotropic antennas of a station's uniform linear array."""
    broadside_deg: float | list[float] = 0.0
    """Where the arrays face, anticlockwise from the x axis. A list has one for each station."""
    angular_spread_deg: Annotated[float, Field(ge=0, le=180)] = 15
    """The standard deviation of the paths' angles of departure."""
    delay_spread_ns: Annotated[float, Field(ge=0, le=1e6)] = 650
    """The mean and the standard deviation of the paths' delays."""
    speed_mps: Annotated[float, Field(ge=0, le=1e4)] = 1
    """Of the terminals. A slot lasts `backhaul.slot_ms`."""
    routes_m: Annotated[list[Points], Field(min_length=1)] | None = None
    """The places that each terminal passes. It turns back at either end, and stands still if it has
    one place. By default it passes eight random ones."""

    @model_validator(mode="after")
    def _places_or_routes(self) -> Self:
        self.refuse_both("terminal_positions_m", "routes_m")
        return self
