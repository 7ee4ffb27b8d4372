"""The station's side of a strategy with two halves."""

from bs_node.checked_strategy import checked_array
from bs_node.local_csi import LocalCsi
from bs_node.local_weights import LocalWeights
from bs_node.mode import StationMode
from multicell.halves import MessageError, StationHalf
from multicell.model.sinr import Streams
from multicell.strategy import Reports, View
from signalling.machine import out_of_turn
from signalling.messages.backhaul import CoordinatorArrays, Handover, StationArrays, Timed
from signalling.messages.codec import ProtocolError
from signalling.messages.named_arrays import pack_arrays, unpack_arrays
from signalling.node import StrategyError
from signalling.timing.instants import slot_of


class ArrayExchange(StationMode):
    """Carries the half's arrays. What to make of their order, or of silence, is up to the half."""

    answered_in_order = False

    def __init__(self, half: StationHalf, weights: LocalWeights, csi: LocalCsi) -> None:
        super().__init__(weights, csi)
        self._half = half

    def begin(self, slot: int, reports: Reports | None) -> None:
        super().begin(slot, reports)
        if reports is not None:
            self._half.hear(reports)

    def start(self, stamp: int) -> Timed | None:
        if (arrays := self._half.send(self._view())) is None:
            return None
        try:
            return StationArrays(stamp, pack_arrays(arrays))
        except ValueError as error:
            raise StrategyError(f"send(): {error}") from None

    def receive(self, stamp: int, message: Timed) -> None:
        if isinstance(message, CoordinatorArrays):
            try:
                self._half.receive(unpack_arrays(message.arrays), slot_of(message.stamp))
            except MessageError as error:
                raise ProtocolError(error) from None
            self.basis = max(self.basis or 0, slot_of(message.stamp))
        elif not isinstance(message, Handover):
            raise out_of_turn(message)

    def transmit(self) -> Streams:
        view = self._view()
        beams = checked_array("beamform", self._half.beamform(view), "cf", view.channel.shape)
        return Streams.of(beams)

    def inherit(self, old: StationMode) -> None:
        assert isinstance(old, ArrayExchange)
        self._half.inherit(old._half)
        self.basis = old.basis

    def _view(self) -> View:
        return self.view(self.protected)
