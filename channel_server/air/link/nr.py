"""Link adaptation for all terminals, on what their stations expected of their beams."""

from collections.abc import Mapping

import numpy as np

from channel_server.air.link.adaptation import LinkAdaptation
from channel_server.air.link.prediction import SinrPrediction
from channel_server.air.link.shannon import Delivered, ShannonLink, Supply
from channel_server.air.radio import Radio
from channel_server.air.scorer import Radiated, Scored
from channel_server.errors import RunError
from multicell.arrays import BoolArray, FloatArray, IntArray, squared_norm
from multicell.model.deployment import Deployment

# A stream is faint if it has less than this share of a station's power per subcarrier, and an SINR
# at which even the lowest MCS is lost after all its retransmissions.
FAINT_POWER_SHARE = 0.01
FAINT_SINR = 10 ** (-15 / 10)


class NrLink(ShannonLink):
    """A stream's MCS rests on one station's knowledge: that of its strongest sender.

    Args:
        background: the interference plus noise before any report, [terminal].
    """

    def __init__(
        self,
        radio: Radio,
        max_rate: float,
        data_share: float,
        background: FloatArray,
        random: np.random.Generator,
    ) -> None:
        super().__init__(radio, max_rate, data_share)
        self._prediction = SinrPrediction(radio.by_layer(background), radio.subcarriers)
        symbols = radio.symbols * data_share
        self._adaptation = LinkAdaptation(radio.terminals, symbols, max_rate, random)

    def adopt(self, deployment: Deployment) -> None:
        self._home, self._power = deployment.home, deployment.power / deployment.subcarriers
        self._gain = deployment.gain * deployment.power[:, None]

    def transmit(self, scored: Scored, queued: IntArray | None, supply: Supply | None) -> Delivered:
        _, radiated, received, sinr, senders = scored
        (signal, caused), served = self._expected(radiated, sinr.shape)
        kinds = served.astype(int) if senders is None else senders.clip(max=2)
        served &= ~self._faint(radiated, caused * (kinds == 1))
        kinds *= served
        predicted = self._prediction.predict(signal, caused, kinds)
        self._prediction.learn(signal, caused, kinds, sinr, received.interference)
        layers, subcarriers = served.T.nonzero()
        streams, owners = (subcarriers, layers), layers // self._radio.layers
        sent = self._adaptation.transmit(owners, predicted[streams], sinr[streams], queued, supply)
        bits, given_up, blocks = sent
        # Or a terminal too weak for any MCS would draw all resources to itself.
        rates, attempted = bits / self._band, (bits + given_up) / self._band
        return Delivered(rates, attempted, bits, blocks)

    def _faint(self, radiated: Mapping[int, Radiated], caused: FloatArray) -> BoolArray:
        """What an iterative method leaves of the beams that it switches off; [subcarrier, layer].

        A weak terminal that is given real power is not among them, since its blocks must count.

        Args:
            caused: C, or 0 where other senders may cancel it.
        """
        share, amplitude = np.zeros((2, *caused.shape))
        for station, own in sorted(radiated.items()):
            if len(own.beams) and own.expected is not None:
                subcarriers, places = own.served.nonzero()
                streams = subcarriers, own.terminals[places]
                share[streams] += squared_norm(own.beams) / self._power[station]
                amplitude[streams] += np.sqrt(own.expected[0, subcarriers, places])
        sinr = amplitude**2 / (caused + self._prediction.foreign)
        return (share < FAINT_POWER_SHARE) & (sinr < FAINT_SINR)

    def _expected(
        self, radiated: Mapping[int, Radiated], shape: tuple[int, ...]
    ) -> tuple[FloatArray, BoolArray]:
        """S and C [2, subcarrier, layer], which are the home station's where nobody sends; and
        where somebody does."""
        expected, strongest = np.zeros((2, *shape)), np.full(shape, -1.0)
        for station, own in sorted(radiated.items()):
            if not len(own.beams):
                continue
            if own.expected is None or not np.isfinite(own.expected).all():
                raise RunError(f"station {station} gave no finite powers for its link adaptation.")
            gain, best = self._gain[station, own.terminals], strongest[:, own.terminals]
            sends = own.served & (gain > best)
            idle_at_home = (best < 0) & (self._home[own.terminals] == station)
            subcarriers, places = (sends | idle_at_home).nonzero()
            expected[:, subcarriers, own.terminals[places]] = own.expected[:, subcarriers, places]
            strongest[:, own.terminals] = np.where(sends, gain, best)
        return expected, strongest >= 0
