"""Steps 11 and 12 of clause 7.5: from rays, through both ends' antennas, to channels."""

import numpy as np

from channel_server.channels.models.phasors import phasor
from channel_server.channels.models.tr38901.antenna import Panel, TerminalArray
from channel_server.channels.models.tr38901.layout import Terminals
from channel_server.channels.models.tr38901.rays import Rays, sum_into_taps
from channel_server.scenario.channel.tr38901 import SECTOR_BEARINGS_DEG
from multicell.arrays import ComplexArray, FloatArray, IntArray, squared

_BEARINGS = np.radians(SECTOR_BEARINGS_DEG, dtype=np.float32)[:, None, None, None]


class Coefficients:
    """Eq. 7.5-22 for a group of links, from all three sectors of each one's site.

    A ray's term is kept for the first port of each polarisation, with the phase steps to the next
    row and column. So the memory does not grow with the size of the panel.

    Args:
        gain_db: of each link, between isotropic antennas.
        frequency_hz: each subcarrier's distance from the carrier.

    Attributes:
        terminal, site: [link].
    """

    def __init__(
        self,
        rays: Rays,
        gain_db: FloatArray,
        terminals: Terminals,
        panel: Panel,
        receiver: TerminalArray,
        frequency_hz: FloatArray,
    ) -> None:
        self.terminal, self.site, self._panel = rays.terminal, rays.site, panel
        bearing, heading = (
            angle[rays.terminal].astype(np.float32)
            for angle in (terminals.bearing, terminals.heading)
        )
        field = receiver.field(rays.zoa, rays.aoa - bearing)[:, :, None]
        along_theta, along_phi = (field * rays.coupling).sum(axis=1).swapaxes(0, 1)
        slants = np.exp(1j * np.radians(panel.slants_deg)).tolist()
        polarised = np.stack([s.real * along_theta + s.imag * along_phi for s in slants], axis=1)
        azimuth = rays.aod - _BEARINGS
        amplitude = np.sqrt(rays.power) * (10 ** (gain_db / 20)).astype(np.float32)
        sent = amplitude * panel.amplitude(rays.zod, azimuth)
        # [terminal antenna, sector, polarisation, ray, cluster, link]
        self._first_port = polarised[:, None] * sent[:, None]
        self._row_step = panel.row_step(rays.zod) if panel.rows > 1 else None
        self._column_step = (
            panel.column_step(rays.zod, azimuth)[:, None] if panel.columns > 1 else None
        )
        # Eq. 7.5-25, per wavelength that the terminal travels along the ground.
        self._doppler = 2 * np.pi * np.sin(rays.zoa) * np.cos(rays.aoa - heading)
        delay_phase = -2 * np.pi * frequency_hz[:, None] * rays.delay_s.T[:, None]
        self._delay_response = phasor(delay_phase, np.complex64)

    @property
    def mean_gain(self) -> FloatArray:
        """The mean of |h|² over time, [link, terminal antenna, sector, polarisation]."""
        return np.moveaxis(squared(self._first_port).sum(axis=(-3, -2), dtype=float), -1, 0)

    def channels(self, wavelengths: float) -> ComplexArray:
        """After the terminals have gone that far: [link, subcarrier, terminal antenna, port].

        The ports of the three sectors lie side by side.
        """
        panel, (links, subcarriers, taps) = self._panel, self._delay_response.shape
        turned = phasor(np.multiply(self._doppler, wavelengths, dtype=float), np.complex64)
        response = np.empty(
            (*self._first_port.shape[:3], panel.rows, panel.columns, taps, links), np.complex64
        )
        for row in range(panel.rows):
            if row and self._row_step is not None:
                turned *= self._row_step
            terms = self._first_port * turned
            for column in range(panel.columns):
                if column and self._column_step is not None:
                    terms *= self._column_step
                response[:, :, :, row, column] = sum_into_taps(terms)
        # In single precision, each build of BLAS would give a run other figures in the ninth digit.
        by_link = np.ascontiguousarray(response.reshape(-1, taps, links).T, complex)
        return (self._delay_response @ by_link).reshape(links, subcarriers, len(response), -1)

    def ray_terms(self, link: IntArray, sector: IntArray) -> ComplexArray:
        """At time 0, for pairs of a link and a sector: [pair, terminal antenna × port, ray]."""
        terms = self._first_port[:, sector, ..., link][:, :, :, None, None]
        if self._row_step is not None:
            step = np.moveaxis(self._row_step[..., link], -1, 0)[:, None, None, None, None]
            terms = terms * _powers(step, self._panel.rows, axis=3)
        if self._column_step is not None:
            step = self._column_step[sector, ..., link][:, None, None, None]
            terms = terms * _powers(step, self._panel.columns, axis=4)
        return terms.reshape(len(link), -1, terms.shape[-2] * terms.shape[-1])


def _powers(step: ComplexArray, count: int, axis: int) -> ComplexArray:
    """1, step, step² … along an axis of length 1."""
    return np.concatenate([np.ones_like(step), *[step] * (count - 1)], axis).cumprod(axis)
