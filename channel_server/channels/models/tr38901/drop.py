"""One drop: the steps of clause 7.5, in their order."""

from collections.abc import Iterator

from channel_server.channels.models.tr38901.antenna import Panel, TerminalArray
from channel_server.channels.models.tr38901.channel_coefficients import Coefficients
from channel_server.channels.models.tr38901.layout import Layout
from channel_server.channels.models.tr38901.lsp import draw_large_scale
from channel_server.channels.models.tr38901.parameters import Parameters
from channel_server.channels.models.tr38901.rays import Rays, draw_rays
from channel_server.scenario.channel.tr38901 import Tr38901Channel
from multicell.arrays import FloatArray


class Drop:
    """Terminals and their propagation, which no choice of antennas or subcarriers changes.

    Args:
        parameters: in place of the report's, to study what a change in its tables does.
    """

    def __init__(
        self,
        channel: Tr38901Channel,
        terminals: int,
        seed: int,
        parameters: Parameters | None = None,
    ) -> None:
        self._seed = seed
        self.parameters = parameters or Parameters.of(channel.scenario, channel.carrier_ghz)
        self.layout = Layout(channel)
        self.links = self.layout.drop(terminals, seed)
        self.large_scale = draw_large_scale(self.parameters, self.links, seed)

    def rays(self) -> Iterator[Rays]:
        """The same at every call."""
        return draw_rays(self.parameters, self.links, self.large_scale, self._seed)

    def coefficients(
        self, rays: Rays, panel: Panel, receiver: TerminalArray, frequency_hz: FloatArray
    ) -> Coefficients:
        gain_db = self.large_scale.gain_db[rays.terminal, rays.site]
        return Coefficients(rays, gain_db, self.links.terminals, panel, receiver, frequency_hz)
