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
    """Access points and terminals in a square that wraps around.

    `[network]` then defaults to 100 stations and 40 terminals, on 20 MHz, with 200 mW and a noise
    figure of 7 dB. See docs/models/simple-channels.md.
    """

    model: Literal["cell-free"] = "cell-free"
    gain_db: Decibels = 0
    """Added to every link."""
    side_m: Metres = 1000
    """The side of the square, which is centred on the origin."""
    station_positions_m: Points | None = None
    """An `[x, y]` for each station. By default they are random."""
    terminal_positions_m: Points | None = None
    """An `[x, y]` for each terminal. By default they are random."""
    shadowing_db: Annotated[float, Field(ge=0, le=50)] = 4
    """The shadowing's standard deviation."""
    angular_spread_deg: Annotated[float, Field(ge=0, le=180)] = 15
    """The azimuth spread of the Gaussian local scattering model."""
    slot_correlation: Fraction = 0.99
    """Of the fading, from slot to slot. 0 gives independent blocks."""

    def with_defaults(self, network: Network) -> Network:
        """200 mW over 20 MHz, and a noise figure of 7 dB."""
        return with_band_defaults(network, 20_000, 10 * math.log10(200), 7)
