"""The [channel] tables of the two models whose stations stand on a hexagonal grid by default."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from channel_server.scenario.channel.kind import Channel
from channel_server.scenario.table import Decibels, Fraction, Metres, Name, Points


class HexagonalChannel(Channel):
    gain_db: Decibels = 0
    site_distance_m: Metres = 500
    station_positions_m: Points | None = None
    terminal_positions_m: Points | None = None
    drop: Name[Literal["balanced", "uniform"]] = "balanced"
    overlap_db: Annotated[float, Field(gt=0, allow_inf_nan=True)] | None = None
    path_loss_exponent: Annotated[float, Field(ge=0, le=10)] = 3.76
    shadowing_db: Annotated[float, Field(ge=0, le=50)] = 8


class RayleighChannel(HexagonalChannel):
    model: Literal["rayleigh"] = "rayleigh"
    slot_correlation: Fraction = 0.99


class UrbanMacroChannel(HexagonalChannel):
    model: Literal["urban-macro"] = "urban-macro"
    shadowing_distance_m: Annotated[float, Field(ge=0.01)] = 50
    shadowing_correlation: Fraction = 0.5
    carrier_ghz: Annotated[float, Field(ge=0.01, le=1000)] = 1.8
    spacing_wavelengths: Annotated[float, Field(gt=0, le=1000)] = 0.56
    broadside_deg: float | list[float] = 0.0
    angular_spread_deg: Annotated[float, Field(ge=0, le=180)] = 15
    delay_spread_ns: Annotated[float, Field(ge=0, le=1e6)] = 650
    speed_mps: Annotated[float, Field(ge=0, le=1e4)] = 1
    routes_m: Annotated[list[Points], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _places_or_routes(self) -> Self:
        self.refuse_both("terminal_positions_m", "routes_m")
        return self
