"""Virtual time. A stamp names one instant at which a node acts."""

from multicell.model.topology import COORDINATOR as COORDINATOR

# A slot's first phases. The two of a refresh of the clusters take no time.
GAINS, HANDOVER, START = range(3)


class Clock:
    """In each of a slot's rounds the stations act, and then the coordinator. At the end the
    stations act once more, and transmit. So stations have the even stamps.

    Attributes:
        end: the phase at which they transmit.
        stamps_per_slot: a stamp is this · slot + phase.
    """

    def __init__(self, rounds: int) -> None:
        self.rounds, self.end, self.stamps_per_slot = rounds, START + 2 * rounds, 2 * rounds + 4

    def stamp(self, slot: int, phase: int) -> int:
        return self.stamps_per_slot * slot + phase

    def slot(self, stamp: int) -> int:
        return stamp // self.stamps_per_slot

    def phase(self, stamp: int) -> int:
        return stamp % self.stamps_per_slot

    def round(self, stamp: int) -> int:
        """The slot's end counts as one more."""
        return max(self.phase(stamp) - START, 0) // 2

    def time(self, stamp: int) -> float:
        """In slots."""
        slot, phase = divmod(stamp, self.stamps_per_slot)
        return slot + max(phase - START, 0) / (2 * self.rounds)


def acts_at(node: int, stamp: int) -> bool:
    return stamp % 2 == (node == COORDINATOR)


def node_name(node: int) -> str:
    return "the coordinator" if node == COORDINATOR else f"station {node}"
