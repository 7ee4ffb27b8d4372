"""Link adaptation for all terminals, on what their stations expected of their beams."""

from collections.abc import Mapping

import numpy as np

from channel_server.errors import RunError
from channel_server.planning.plan import Plan
from channel_server.randomness import random_stream
from channel_server.slots.scorer import Radiated
from channel_server.terminals.link.adaptation import Blocks, LinkAdaptation
from channel_server.terminals.link.prediction import SinrPrediction
from multicell.arrays import BoolArray, FloatArray, IntArray, squared_norm
from multicell.model.deployment import Deployment

# A stream is faint if it has less than this share of a station's power per subcarrier, and an SINR
# at which even the lowest MCS is lost after all its retransmissions.
FAINT_POWER_SHARE = 0.01
FAINT_SINR = 10 ** (-15 / 10)


class NrLink:
    """A stream's MCS rests on one station's knowledge: that of its strongest sender."""

    def __init__(self, plan: Plan) -> None:
        scenario, self._layers = plan.scenario, plan.layers
        alone = plan.first_deployment.uncoordinated().noise.repeat(plan.layers)
        self._prediction = SinrPrediction(alone, plan.source.subcarriers)
        self._adaptation = LinkAdaptation(
            plan.source.terminals,
            plan.symbols * scenario.csi.data_share,
            scenario.objective.max_rate,
            random_stream(scenario.seed, "block errors"),
        )

    def adopt(self, deployment: Deployment) -> None:
        """With a terminal axis of layers."""
        self._home, self._power = deployment.home, deployment.power / deployment.subcarriers
        self._gain = deployment.gain * deployment.power[:, None]

    def transmit(
        self,
        radiated: Mapping[int, Radiated],
        sinr: FloatArray,
        interference: FloatArray,
        senders: IntArray | None,
        queued: IntArray | None,
    ) -> tuple[IntArray, IntArray, Blocks]:
        """As `LinkAdaptation.transmit`. `senders` is None unless stations transmit jointly."""
        (signal, caused), served = self._expected(radiated, sinr.shape)
        kinds = served.astype(int) if senders is None else senders.clip(max=2)
        served &= ~self._faint(radiated, caused * (kinds == 1))
        kinds *= served
        predicted = self._prediction.predict(signal, caused, kinds)
        self._prediction.learn(signal, caused, kinds, sinr, interference)
        layers, subcarriers = served.T.nonzero()
        streams = subcarriers, layers
        owners = layers // self._layers
        return self._adaptation.transmit(owners, predicted[streams], sinr[streams], queued)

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
