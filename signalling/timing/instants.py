"""Virtual time. A stamp, 8 · slot + phase, names one instant at which a node acts."""

from enum import IntEnum

STAMPS_PER_SLOT = 8


class Phase(IntEnum):
    """Stations act at the even phases, and the coordinator at the odd ones."""

    GAINS = 0
    HANDOVER = 1
    START = 2
    QUARTER = 3
    MIDDLE = 4
    THREE_QUARTERS = 5
    END = 6


def stamp_of(slot: int, phase: Phase) -> int:
    return STAMPS_PER_SLOT * slot + phase


def slot_of(stamp: int) -> int:
    return stamp // STAMPS_PER_SLOT


def phase_of(stamp: int) -> int:
    return stamp % STAMPS_PER_SLOT


def time_of(stamp: int) -> float:
    """In slots. A refresh of the clusters, in the first two phases, takes no time."""
    return slot_of(stamp) + max(phase_of(stamp) - Phase.START, 0) / 4
