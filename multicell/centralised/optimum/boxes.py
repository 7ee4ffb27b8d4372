"""The boxes of SINRs that a search has yet to rule out."""

from dataclasses import dataclass, replace

import numpy as np

from multicell.arrays import BoolArray, FloatArray, IntArray
from multicell.model.quality import Quality


@dataclass(frozen=True)
class Boxes:
    """A batch of boxes. Index it, and join two with +, as with a list.

    Attributes:
        low, high: the corners, [box, subcarrier, terminal].
        cost: a guess at λ / γ in the lowest corner, with the same axes.
        bound: on the utility within, [box].
        shares, step, move: the state of each box's own `PriceSearch`, [box, constraint].
    """

    low: FloatArray
    high: FloatArray
    cost: FloatArray
    bound: FloatArray
    shares: FloatArray
    step: FloatArray
    move: FloatArray

    def __len__(self) -> int:
        return len(self.bound)

    def __getitem__(self, chosen: BoolArray | IntArray) -> "Boxes":
        return Boxes(*(values[chosen] for values in vars(self).values()))

    def __add__(self, other: "Boxes") -> "Boxes":
        return Boxes(
            *map(np.concatenate, zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def highest(self, count: int) -> BoolArray:
        """Which boxes have the `count` highest bounds."""
        chosen = np.ones(len(self), bool)
        if len(self) > count:
            chosen[np.argpartition(self.bound, -count)[:-count]] = False
        return chosen

    def halves(self, urgency: FloatArray, quality: Quality) -> "Boxes":
        """Cut each box across its most urgent stream, at the middle of that stream's quality."""
        streams = np.arange(np.prod(urgency.shape[1:]))
        most = urgency.reshape(len(self), len(streams)).argmax(axis=1)
        side = (streams == most[:, None]).reshape(urgency.shape)
        middle = quality.sinr_for((quality.gain(self.low) + quality.gain(self.high)) / 2)
        middle = middle.clip(self.low, self.high)
        lower = replace(self, high=np.where(side, middle, self.high))
        return lower + replace(self, low=np.where(side, middle, self.low))
