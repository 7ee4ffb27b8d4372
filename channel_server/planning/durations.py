"""How long a run takes to settle, and the default warm-up, length and refresh that follow."""

import math
from typing import NamedTuple

from channel_server.channels.source import ChannelSource
from channel_server.errors import ScenarioError
from channel_server.scenario.schema import Scenario

DEFAULT_SLOTS = 200
# A scheduler starts from its last choice, and needs a few slots even on an ideal backhaul.
DEFAULT_WARMUP = 10
# Neighbours adapt to each other one exchange at a time.
SETTLING_ROUND_TRIPS = 5
# The past from which the tracker's forecasts are near their best.
TRACKER_SLOTS = 60
# A terminal's throughput is the mean of its files', and the cell edge a percentile of those.
FILES_PER_TERMINAL = 30
MOST_SLOTS_FOR_FILES = 30_000
# A refresh loses what is on the backhaul, and the next exchange can take two round trips.
FEWEST_ROUND_TRIPS_PER_REFRESH = 2
DEFAULT_ROUND_TRIPS_PER_REFRESH = 20


class Transient(NamedTuple):
    """The slots at a run's start that do not show its steady state, and why."""

    slots: int
    cause: str


def slowest_transient(
    scenario: Scenario, source: ChannelSource, round_trip: int, *, tracker: bool
) -> Transient:
    """
    Args:
        round_trip: the slots that a station waits for an answer; 0 if it needs none.
    """
    impairments, age = scenario.impairments, scenario.impairments.csi_age_slots
    found = [
        Transient(age, "the CSI's age"),
        Transient(SETTLING_ROUND_TRIPS * round_trip, "the backhaul's round trips"),
    ]
    noisy = scenario.csi.pilots or impairments.csi_error_db > -math.inf
    if tracker and (noisy or age or round_trip):
        found.append(Transient(TRACKER_SLOTS + 2 * age + round_trip, "the channel tracker"))
    if scenario.objective.weights == "throughput-fair":
        found.append(Transient(scenario.objective.fair_window_slots, "the fair weights' window"))
    if scenario.traffic.model == "ftp":
        # The time that a file takes at 1 bit/s/Hz, as at the edge of a loaded cell.
        symbols = source.subcarriers * scenario.network.subcarrier_khz * scenario.backhaul.slot_ms
        found.append(Transient(math.ceil(8000 * scenario.traffic.file_kb / symbols), "the queues"))
    return max(found)


def length_and_warmup(
    scenario: Scenario, source: ChannelSource, transient: Transient, files_per_slot: float
) -> tuple[int, int]:
    """As the scenario gives them, or else long enough for the transient and for many files.

    Args:
        files_per_slot: at the terminal that gets the fewest.
    """
    slots, warmup = scenario.slots, scenario.warmup
    if slots is None:
        scored = 2 * transient.slots
        if scenario.traffic.model == "ftp":
            for_files = math.ceil(min(FILES_PER_TERMINAL / files_per_slot, MOST_SLOTS_FOR_FILES))
            scored = max(scored, for_files)
        needed = (transient.slots if warmup is None else warmup) + scored
        slots = source.slots or max(source.natural_slots or DEFAULT_SLOTS, needed)
    if warmup is not None:
        return slots, warmup
    if slots <= transient.slots:
        length = f"slots = {slots}" if scenario.slots else f"the channels last for {slots} slots"
        cure = "Raise or remove slots" if scenario.slots else "Use longer channels"
        raise ScenarioError(
            f"{length}, but the run needs {transient.slots:,} slots to settle, because of "
            f"{transient.cause}. {cure}; or set warmup, such as warmup = 0, to score the start."
        )
    return slots, max(transient.slots, min(DEFAULT_WARMUP, slots // 2))


def refresh_period(scenario: Scenario, source: ChannelSource, round_trip: int, slots: int) -> int:
    """As the scenario gives it, or else as often as a model's long-term gains change."""
    period = scenario.clusters.refresh_slots
    if period is None:
        wanted = max(
            source.gains_last_slots, DEFAULT_WARMUP, DEFAULT_ROUND_TRIPS_PER_REFRESH * round_trip
        )
        return math.ceil(wanted) if wanted < slots else 0
    if 0 < period < slots and period <= (least := FEWEST_ROUND_TRIPS_PER_REFRESH * round_trip):
        raise ScenarioError(
            f"clusters.refresh_slots = {period} is too short for the backhaul's round trip of "
            f"{round_trip} slots, since a refresh discards the messages that are on their way. "
            f"Raise it well above {least}, or lower backhaul.delay_ms."
        )
    return period
