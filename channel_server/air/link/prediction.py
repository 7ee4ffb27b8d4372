"""The SINR that a station expects of a stream, before it sends it."""

import numpy as np

from multicell.arrays import FloatArray, IntArray

# A layer's error on new streams is averaged over up to this many slots.
_MEMORY_SLOTS = 8
_TINY = 1e-30


class SinrPrediction:
    """x̂ = κ S / (C + N), from the station's own beams and the terminal's last report.

    S and C are the signal and the interference that the station's beams give by its own CSI. N is
    the interference that was reported in the last slot, less the C of that slot.

    κ stands for what that leaves out, such as the terminal's receiver and the neighbours' nulls.
    For a stream that goes on, it makes the formula fit the last slot exactly. For a new one, it is
    the layer's mean error on earlier new streams.

    Under joint transmission a station does not know the others' part of S and C. For a stream that
    goes on, it then expects the SINR that was last reported.

    Args:
        background: N before any report, [layer].

    Attributes:
        foreign: N, [subcarrier, layer].
    """

    def __init__(self, background: FloatArray, subcarriers: int) -> None:
        shape = subcarriers, len(background)
        self.foreign: FloatArray = np.broadcast_to(background, shape)
        self._senders: IntArray = np.zeros(shape, int)
        self._sinr: FloatArray = np.zeros(shape)
        self._fit: FloatArray = np.ones(shape)
        # Of ln κ on new streams, with no sender, one or several; [3, layer].
        self._mean_error, self._samples = np.zeros((2, 3, len(background)))

    def predict(self, signal: FloatArray, caused: FloatArray, senders: IntArray) -> FloatArray:
        """All are [subcarrier, layer]. `senders` counts a stream's stations, up to 2."""
        guess = signal / (caused + self.foreign)
        going_on = np.where(senders > 1, self._sinr, guess * self._fit)
        new = guess * np.exp(np.take_along_axis(self._mean_error, senders, 0))
        return np.where(senders == self._senders, going_on, new)

    def learn(
        self,
        signal: FloatArray,
        caused: FloatArray,
        senders: IntArray,
        sinr: FloatArray,
        interference: FloatArray,
    ) -> None:
        """After `predict`, with what the terminals then report."""
        heard = (signal > _TINY) & (sinr > _TINY)
        signal = np.where(heard, signal, np.inf)
        if (new := heard & (senders != self._senders)).any():
            places = senders[new], new.nonzero()[1]
            errors, counts = np.zeros((2, *self._samples.shape))
            np.add.at(errors, places, np.log((sinr * (caused + self.foreign) / signal)[new]))
            np.add.at(counts, places, 1)
            self._samples = np.minimum(self._samples + (counts > 0), _MEMORY_SLOTS)
            self._mean_error += (errors - counts * self._mean_error) / np.maximum(
                counts * self._samples, 1
            )
        self.foreign = np.maximum(interference - caused, 1)
        self._fit = sinr * (caused + self.foreign) / signal
        self._sinr, self._senders = sinr, senders * heard
