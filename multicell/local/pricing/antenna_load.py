"""|S ∪ A|: how many terminals share a station's N_j antennas on a subcarrier.

S is counted in one of two ways:

- The *granted* set, `View.scheduled`, is what the neighbours hold in their own A. It decides whose
  turn it is, and whether the nulls that they give now are scarce.
- The *streams*, `Prices.streams`, are the granted terminals with a priority above zero. That leaves
  out one that arrives with no weight or no channel, as after a handover. It gets no beam, and so
  takes no antenna. The streams decide whether a candidate set has an antenna to spare.
"""

from multicell.arrays import BoolArray, IntArray


def antenna_load(scheduled: BoolArray, protected: BoolArray) -> IntArray:
    """|S ∪ A|, [subcarrier], of sets that are [subcarrier, terminal]."""
    return (scheduled | protected).sum(axis=1)


def nulls_are_scarce(scheduled: BoolArray, protected: BoolArray, antennas: int) -> BoolArray:
    """|S ∪ A| > N_j, [subcarrier]: no beam can avoid all the other terminals exactly."""
    return antenna_load(scheduled, protected) > antennas
