"""|S ∪ A|: how many terminals share a station's N_j antennas on a subcarrier.

S is counted in one of two ways:

- The *granted* set, `View.scheduled`, is what the neighbours hold in their own A. It decides whose
  turn it is, and whether the nulls that they give now are scarce.
- The *streams* are the granted terminals with a priority above zero. That leaves out one that
  arrives with no weight or no channel, as after a handover. It gets no beam, and so takes no
  antenna. The streams decide whether a candidate set has an antenna to spare.
"""

from multicell.arrays import BoolArray
from multicell.compilation import kernel


@kernel
def antenna_load(scheduled: BoolArray, protected: BoolArray) -> int:
    """|S ∪ A|, on one subcarrier."""
    load = 0
    for k in range(len(scheduled)):
        load += scheduled[k] | protected[k]
    return load


@kernel
def nulls_are_scarce(scheduled: BoolArray, protected: BoolArray, antennas: int) -> bool:
    """|S ∪ A| > N_j: no beam can avoid all the other terminals exactly."""
    return antenna_load(scheduled, protected) > antennas
