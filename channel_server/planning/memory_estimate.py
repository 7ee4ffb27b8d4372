"""How much memory a run takes at least, and the refusal of one that cannot fit.

The factors are bytes, fitted a little below measured peaks, so that no run that fits is refused.
Of what depends on the clusters they count only the trackers, and none of a strategy's own work.
"""

import math
from collections.abc import Sequence
from typing import Literal

from channel_server.errors import ScenarioError
from channel_server.planning.memory_limits import address_space_left, memory_limit
from channel_server.scenario.channel.tr38901 import SLANTS_DEG, Tr38901Channel
from channel_server.scenario.schema import Scenario

# Where the nodes run: in this process, in children of it, or started by others.
Placement = Literal["in-process", "children", "elsewhere"]

# A node's interpreter and libraries, without the pages that all processes share.
PROCESS_BYTES = 50e6


def estimate_bytes(
    scenario: Scenario, antennas: Sequence[int], terminals: int, subcarriers: int
) -> tuple[float, float]:
    """The channel server's peak, and what all the nodes' arrays add to it."""
    model, impairments = scenario.channel.model, scenario.impairments
    links, streams = len(antennas) * terminals, subcarriers * terminals
    rows = streams * (terminal_antennas := scenario.network.terminal_antennas)
    # While the channels are set up, and what of that is kept.
    setting_up = kept = 0
    slots_held = 1
    if model == "rayleigh":
        setting_up, kept = 6000 * terminals + 24 * links, 8 * links + 32 * sum(antennas) * terminals
        slots_held += scenario.channel.given("slot_correlation") < 1
    elif model == "urban-macro":
        setting_up, kept = 700 * links + 520 * streams, 640 * links + 320 * streams
        slots_held += 1
    elif isinstance(scenario.channel, Tr38901Channel):
        kept = _ray_bytes(scenario.channel, subcarriers) * links // 3
        slots_held += 1
    elif model == "cell-free":
        kept = 16 * links * max(antennas) ** 2
        setting_up, slots_held = 4 * kept, slots_held + 3
    slots_held = min(slots_held + impairments.csi_age_slots, scenario.slots or slots_held)
    impaired = impairments.csi_error_db > -math.inf or impairments.phase_error_deg > 0
    slots_held += impaired or scenario.csi.pilots > 0
    running = kept + 16 * slots_held * rows * sum(antennas) + 24 * links + 64 * streams
    if terminal_antennas > 1:
        # Each terminal's covariance, for its receive directions.
        running += 32 * rows * terminal_antennas
    server = max(setting_up, running)
    return server, max(0, running + 16 * links + 32 * streams - server)


def _ray_bytes(channel: Tr38901Channel, subcarriers: int) -> int:
    """What TR 38.901 keeps between a site and a terminal, with the fewest clusters likely."""
    clusters = 16 if channel.scenario == "inh" else int(15 - 3 * channel.indoor)
    rows, columns = channel.panel
    phasors = 3 * len(SLANTS_DEG[channel.polarisation]) + 3 * (columns > 1) + (rows > 1)
    return 20 * clusters * (8 * phasors + 4) + 8 * (clusters + 4) * subcarriers


def check_memory(
    scenario: Scenario,
    antennas: Sequence[int],
    terminals: int,
    subcarriers: int,
    nodes: Placement,
    tracked: int = 0,
) -> None:
    """Call this before allocating anything for the network.

    Args:
        tracked: the coefficients that the stations' trackers keep, once the clusters are known.
    """
    server, arrays = estimate_bytes(scenario, antennas, terminals, subcarriers)
    arrays += 16 * tracked
    one_process = server + arrays * (nodes == "in-process")
    together = server + arrays * (nodes != "elsewhere")
    processes = PROCESS_BYTES * (len(antennas) + 2) * (nodes == "children")
    smaller = "Use fewer stations, terminals, antennas or subcarriers"
    smaller += ", or set csi.tracker = false" * (tracked > 0)
    left, (limit, holder) = address_space_left(), memory_limit()
    if one_process > left:
        need, bound = one_process, f"`ulimit -v` leaves {_size(left)}. {smaller}, or raise it"
    elif together > limit:
        need, bound = together, f"{holder} has {_size(limit)}. {smaller}"
    elif together + processes > limit:
        need = together + processes
        bound = f"{holder} has {_size(limit)}. Each station is a process: try --in-process"
    else:
        return
    raise ScenarioError(
        f"the network (stations: {len(antennas):,}, all antennas: {sum(antennas):,}, terminals: "
        f"{terminals:,}, subcarriers: {subcarriers:,}) needs at least {_size(need)} of memory, "
        f"but {bound}."
    )


def check_array(*shape: int) -> None:
    """Refuse channels of all slots at once, [slot, ...], that cannot fit."""
    need, room = 16 * math.prod(shape), min(address_space_left(), memory_limit()[0])
    if need > room:
        raise ScenarioError(
            f"channels of the shape {shape} take {_size(need)}, but there is room for "
            f"{_size(room)}. Lower slots, or make the network smaller."
        )


def _size(count: float) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:.0f} MB"
