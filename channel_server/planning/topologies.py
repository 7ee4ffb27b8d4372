"""From the scenario's sites and [backhaul] to a `Topology`, and to the links that outages cut."""

import json
from collections.abc import Sequence
from itertools import combinations

from channel_server.errors import ScenarioError
from channel_server.scenario.backhaul import Backhaul, Outage
from multicell.model.topology import COORDINATOR, Ends, Link, Topology, between
from signalling.backhaul.loads import end_name

MAX_DELAY_SLOTS = 1000
MAX_LINKS = 20_000


def site_of_each(listed: list[list[int]], stations: int) -> tuple[int, ...]:
    found: dict[int, int] = {}
    for site, members in enumerate(listed):
        for station in members:
            if station in found or station >= stations:
                fault = " twice" if station in found else f", but they are 0 to {stations - 1}"
                raise ScenarioError(f"network.sites lists station {station}{fault}.")
            found[station] = site
    for station in sorted(set(range(stations)) - found.keys())[:1]:
        raise ScenarioError(f"network.sites leaves out station {station}. List every station.")
    return tuple(found[j] for j in range(stations))


def topology_of(backhaul: Backhaul, site: tuple[int, ...]) -> Topology:
    end = tuple(range(len(site))) if backhaul.topology == "star" else site
    own, links = _own_values(backhaul, count := max(end) + 1), {}
    listed = _listed(backhaul, count)
    for ends in [*_built_in(backhaul.topology, count), *listed]:
        first, last = own[ends[1] if ends[0] == COORDINATOR else ends[0]], own[ends[1]]
        worse = Link._make([*map(max, first[:3], last[:3]), min(first[3], last[3])])
        in_chain = backhaul.topology == "chain" and ends[1] - ends[0] == 1
        links[ends] = (last if in_chain else worse)._replace(**listed.get(ends, {}))
    _check_values(list(links.values()), backhaul.slot_ms)
    topology = Topology(site, end, links, backhaul.user_data)
    for ends in listed if backhaul.topology == "star" else ():
        if COORDINATOR not in ends and site[ends[0]] == site[ends[1]]:
            raise ScenarioError(
                f"backhaul.links has the link {_words(ends)}, but in a star the ends are stations, "
                'and these two share a site. For sites, set backhaul.topology = "sites".'
            )
    if backhaul.topology == "listed":
        _check_paths(topology)
    return topology


def links_down(outage: Outage, topology: Topology) -> set[Ends]:
    """A station's outage cuts no link, so its site still passes the others' traffic on."""
    stations = len(topology.site)
    if outage.station is not None and outage.station >= stations:
        raise ScenarioError(
            f"outages: one names station {outage.station}, "
            f"but the stations are 0 to {stations - 1}."
        )
    if outage.target != "link":
        return {ends for ends in topology.links if outage.target == end_name(ends[0])}
    ends = numbered(outage.ends or ["coordinator", topology.end[outage.station or 0]])
    if ends not in topology.links:
        cure = "Give the ends of a link that exists."
        raise ScenarioError(f"outages: the backhaul has no link {_words(ends)}. {cure}")
    return {ends}


def numbered(ends: Sequence[int | str]) -> Ends:
    return between(*(end if isinstance(end, int) else COORDINATOR for end in ends))


def _words(ends: Ends) -> str:
    return json.dumps([*map(end_name, ends)])


def _noun(backhaul: Backhaul) -> str:
    return "station" if backhaul.topology == "star" else "site"


def _built_in(topology: str, count: int) -> list[Ends]:
    if topology == "mesh" and (links := count * (count + 1) // 2) > MAX_LINKS:
        raise ScenarioError(
            f"a mesh of {count:,} sites has {links:,} links; the limit is {MAX_LINKS:,}."
        )
    if topology == "mesh":
        return list(combinations(range(COORDINATOR, count), 2))
    ends = range(0 if topology == "listed" else count)
    return [(end - 1 if topology == "chain" else COORDINATOR, end) for end in ends]


def _own_values(backhaul: Backhaul, count: int) -> list[Link]:
    """For each station or site."""
    columns = []
    for key in Link._fields:
        value = getattr(backhaul, key)
        columns.append(value if isinstance(value, list) else [value] * count)
        if len(columns[-1]) != count:
            raise ScenarioError(
                f"backhaul.{key} lists {len(value)} values, but there are {count} "
                f"{_noun(backhaul)}s."
            )
    return list(map(Link, *columns))


def _listed(backhaul: Backhaul, count: int) -> dict[Ends, dict[str, float]]:
    listed: dict[Ends, dict[str, float]] = {}
    for link in backhaul.links:
        if (ends := numbered(link.ends)) in listed:
            raise ScenarioError(f"backhaul.links has the link {_words(ends)} twice. Keep one.")
        if ends[1] >= count:
            raise ScenarioError(
                f"backhaul.links has the link {_words(ends)}, but there is no {_noun(backhaul)} "
                f'{ends[1]}. Under the topology "{backhaul.topology}", the ends are "coordinator" '
                f"and the {_noun(backhaul)}s 0 to {count - 1}."
            )
        listed[ends] = link.model_dump(exclude={"ends"}, exclude_none=True)
    return listed


def _check_paths(topology: Topology) -> None:
    """The site that is named is one of the fewer."""
    one_each = {site: station for station, site in enumerate(topology.site)}
    first = min(one_each)
    joined = [
        s for s, j in sorted(one_each.items()) if topology.path(one_each[first], j) is not None
    ]
    if apart := sorted(one_each.keys() - joined):
        fewer, more = sorted([apart, joined], key=len)
        raise ScenarioError(
            f"backhaul.links: site {fewer[0]} has no path to site {more[0]}. Add a link."
        )


def _check_values(links: list[Link], slot_ms: float) -> None:
    if len(links) > MAX_LINKS:
        raise ScenarioError(f"the backhaul has {len(links):,} links; the limit is {MAX_LINKS:,}.")
    longest = max((link.delay_ms + link.jitter_ms for link in links), default=0) / slot_ms
    if longest > MAX_DELAY_SLOTS:
        raise ScenarioError(
            f"backhaul.delay_ms and jitter_ms come to {longest:,.0f} slots; "
            f"the limit is {MAX_DELAY_SLOTS:,}."
        )
    if any(link.capacity_mbps * slot_ms < 1e-9 for link in links):
        raise ScenarioError("backhaul.capacity_mbps is next to nothing. Use loss = 1 instead.")
