"""The errors in the stations' CSI that a station can know of: its pilots' and the added ones."""

import math

import numpy as np

from channel_server.air.pilots import Pilots
from channel_server.air.radio import Radio
from channel_server.scenario.schema import Scenario
from multicell.arrays import FloatArray


class CsiErrors:
    """For one set of long-term gains over the noise, [station, terminal].

    Attributes:
        added: the variance of `impairments.csi_error_db`, not over the noise; [station, terminal].
        levels: the first four fields of `CsiQuality`, [field, station, terminal × layer]; None
            if the stations' samples have no such error.
    """

    def __init__(self, radio: Radio, scenario: Scenario, gain: FloatArray) -> None:
        csi, error_db = scenario.csi, scenario.impairments.csi_error_db
        self.pilots: Pilots | None = None
        self.added: FloatArray | None = None
        self.levels: FloatArray | None = None
        if not csi.pilots and error_db == -math.inf:
            return
        levels: FloatArray = np.zeros((4, *gain.shape))
        levels[2] = 1
        if csi.pilots:
            # A terminal spreads its power over the subcarriers and its antennas.
            antennas = radio.terminal_antennas
            power = 10 ** (csi.pilot_power_dbm / 10) / (radio.subcarriers * antennas)
            noise = float(radio.noise.min())
            if csi.noise_figure_db is not None:
                noise = 10 ** (scenario.network.receiver_noise_dbm(csi.noise_figure_db) / 10)
            noise /= csi.pilots * power
            self.pilots = Pilots(gain * radio.noise, csi.pilots // antennas, noise, radio.power)
            levels = self.pilots.levels.copy()
        if error_db > -math.inf:
            self.added = gain * radio.noise * 10 ** (error_db / 10)
            levels[:2] += self.added
        levels[[0, 1, 3]] /= radio.noise
        self.levels = radio.by_layer(levels)
