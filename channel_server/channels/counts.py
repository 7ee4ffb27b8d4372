"""A model's counts, from the [network] table, the lists in [channel] and the defaults."""

import math

from channel_server.errors import ScenarioError
from channel_server.scenario.channel import cell_free
from channel_server.scenario.channel.kind import Channel
from channel_server.scenario.channel.tr38901 import SLANTS_DEG, Tr38901Channel
from channel_server.scenario.network import (
    DEFAULT_ANTENNAS,
    DEFAULT_STATIONS,
    DEFAULT_SUBCARRIERS,
    DEFAULT_TERMINALS_PER_STATION,
    Network,
    check_size,
)


def model_counts(channel: Channel, network: Network) -> tuple[tuple[int, ...], int, int]:
    """Antennas at each station, terminals and subcarriers."""
    sectors = ports = None
    if isinstance(channel, Tr38901Channel):
        sectors, ports = 3 * channel.sites, _ports(channel, network)
    stations = agreed_count(
        "stations",
        {
            "channel.sites, of three sectors each,": sectors,
            "network.stations": network.stations,
            "network.antennas": _length(network.antennas),
            "network.power_dbm": _length(network.power_dbm),
            "channel.station_positions_m": _length(channel.given("station_positions_m")),
            "channel.broadside_deg": _length(channel.given("broadside_deg")),
        },
        cell_free.STATIONS if channel.model == "cell-free" else DEFAULT_STATIONS,
    )
    terminals = terminal_count(channel, network, stations)
    antennas = network.antennas or ports or DEFAULT_ANTENNAS
    subcarriers = network.subcarriers or DEFAULT_SUBCARRIERS
    check_size(stations, antennas, terminals, subcarriers, network.terminal_antennas)
    each = (antennas,) * stations if isinstance(antennas, int) else tuple(antennas)
    return each, terminals, subcarriers


def terminal_count(channel: Channel, network: Network, stations: int) -> int:
    """How many terminals to place, in a model or along a measured route."""
    return agreed_count(
        "terminals",
        {
            "network.terminals": network.terminals,
            "network.noise_dbm": _length(network.noise_dbm),
            "channel.terminal_positions_m": _length(channel.given("terminal_positions_m")),
            "channel.routes_m": _length(channel.given("routes_m")),
            "channel.terminal_height_m": _length(channel.given("terminal_height_m")),
            "channel.starts": _length(channel.given("starts")),
        },
        cell_free.TERMINALS
        if channel.model == "cell-free"
        else DEFAULT_TERMINALS_PER_STATION * stations,
    )


def agreed_count(things: str, claims: dict[str, int | None], default: int) -> int:
    """The count on which all the keys that imply one agree."""
    given = [(key, count) for key, count in claims.items() if count is not None]
    if not given:
        return default
    first, agreed = given[0]
    for key, count in given:
        if count == 0:
            raise ScenarioError(f"{key} is an empty list. Give a value for each of the {things}.")
        if count != agreed:
            raise ScenarioError(
                f"{first} and {key} disagree on the number of {things}: {agreed} and {count}. "
                "Change one of them."
            )
    return agreed


def _ports(channel: Tr38901Channel, network: Network) -> int:
    """Of a TR 38.901 panel."""
    ports = math.prod(channel.panel) * len(SLANTS_DEG[channel.polarisation])
    given = network.antennas if isinstance(network.antennas, list) else [network.antennas or ports]
    for antennas in set(given) - {ports}:
        raise ScenarioError(
            f'channel.panel = {channel.panel} with polarisation = "{channel.polarisation}" has '
            f"{ports} ports, but network.antennas has {antennas}. Remove network.antennas, or "
            "change the panel."
        )
    return ports


def _length(value: object) -> int | None:
    return len(value) if isinstance(value, list) else None
