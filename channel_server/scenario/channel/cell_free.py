"""The [channel] table of the cell-free literature's layout, and its defaults for the network."""

import math
from typing import Annotated, Literal

from pydantic import Field

from channel_server.scenario.channel.kind import Channel
from channel_server.scenario.network import Network, with_band_defaults
from channel_server.scenario.table import Decibels, Fraction, Metres, Points

STATIONS = 100
TERMINALS = 40


class CellFreeChannel(Channel):
    model: Literal["cell-free"] = "cell-free"
    gain_db: Decibels = 0
    side_m: Metres = 1000
    station_positions_m: Points | None = None
    terminal_positions_m: Points | None = None
    shadowing_db: Annotated[float, Field(ge=0, le=50)] = 4
    angular_spread_deg: Annotated[float, Field(ge=0, le=180)] = 15
    slot_correlation: Fraction = 0.99

    def with_defaults(self, network: Network) -> Network:
        """200 mW over 20 MHz, and a noise figure of 7 dB."""
        return with_band_defaults(network, 20_000, 10 * math.log10(200), 7)
