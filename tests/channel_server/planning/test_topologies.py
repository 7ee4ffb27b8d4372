"""Sites, the topologies, listed links and their outages."""

import math

import numpy as np
import pytest

import dvsinr
from channel_server.planning.checks import prepare
from multicell import PeerStrategy
from multicell.strategies.catalogue import BUILT_IN

SITES = {"stations": 5, "terminals": 6, "subcarriers": 2, "sites": [[0, 1], [2], [3, 4]]}
C = -1


def links(**backhaul):
    return prepare({"network": SITES, "backhaul": backhaul}).first_deployment.links


@pytest.mark.parametrize(
    ("topology", "ends"),
    [
        ("star", [(C, j) for j in range(5)]),
        ("sites", [(C, 0), (C, 1), (C, 2)]),
        ("mesh", [(C, 0), (C, 1), (C, 2), (0, 1), (0, 2), (1, 2)]),
        ("chain", [(C, 0), (0, 1), (1, 2)]),
    ],
)
def test_each_topology_has_its_links(topology, ends):
    assert list(links(topology=topology)) == ends


def test_lists_go_by_site_and_a_listed_link_changes_one_or_adds_one():
    listed = [{"ends": [1, "Coordinator"], "loss": 0.5}, {"ends": [2, 0], "capacity_mbps": 7}]
    found = links(topology="sites", delay_ms=[3, 2, 1], links=listed)
    assert found[C, 1] == (2, 0, 0.5, math.inf)
    assert found[0, 2] == (3, 0, 0, 7)
    assert [each.delay_ms for each in links(topology="chain", delay_ms=[3, 2, 1]).values()] == [
        3,
        2,
        1,
    ]


def test_in_a_star_a_sector_has_its_own_link_and_reaches_its_site_at_once():
    network = prepare(
        {"network": SITES, "backhaul": {"delay_ms": [9, 1, 1, 1, 1]}}
    ).first_deployment
    assert network.path(0, C) == ((0, C),)
    assert network.path(0, 1) == ()
    assert network.path(0, 2) == ((0, C), (C, 2))


def test_a_cell_knows_its_site_its_neighbours_and_their_capacities():
    cells = {}

    class Keeps(PeerStrategy):
        def __init__(self, cell):
            cells[cell.station] = cell

        send = receive = lambda *_: None

        def beamform(self, view):
            return np.zeros_like(view.channel)

    clusters = {
        "coordinate": [[0, 1, 2], [2], [3, 1], [3, 4], [5]],
        "serve": [[0, 1], [2], [3], [4], [5]],
    }
    backhaul = {"topology": "chain", "capacity_mbps": [1, 30, 20]}
    keys = {"network": SITES, "clusters": clusters, "backhaul": backhaul}
    dvsinr.run(keys | {"strategy": Keeps, "slots": 1, "warmup": 0})
    assert (cells[0].site, cells[2].site, cells[4].neighbours) == ((0, 1), (2,), {})
    known = {j: own.tolist() for j, own in cells[0].neighbours.items()}
    assert known == {1: [False, False, True], 2: [False, True, False]}
    assert cells[0].capacity_mbps == {1: math.inf, 2: 30}
    assert cells[2].capacity_mbps == {0: 30, 3: 20}


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_sites_sectors_serve_together_and_share_nothing_over_the_backhaul(seed):
    keys = {"seed": seed, "strategy": "local-mmse", "slots": 2, "warmup": 0}
    keys |= {"channel": {"model": "tr38901"}, "network": {"terminals": 20, "subcarriers": 1}}
    result = dvsinr.run(keys | {"clusters": {"serve_site": True}}, record=True)
    home = np.array([terminal["home_station"] for terminal in result.terminals])
    assert (result.trace["scheduled"][0, :, 0] == (np.arange(21)[:, None] // 3 == home // 3)).all()
    backhaul = result.summary["backhaul"]
    delivered = result.slots["sum_rate"].sum() * 20_000 / 8
    assert (backhaul["user_data_bytes"], backhaul["bytes"]) == (0, 0)
    assert backhaul["in_site_bytes"] == pytest.approx(2 * delivered, abs=1)


def test_a_sites_stations_share_one_phase_error():
    keys = {"strategy": "local-mr", "slots": 3, "network": SITES}
    trace = dvsinr.run(keys | {"impairments": {"phase_error_deg": 40}}, record=True).trace
    turns = np.angle(trace["channels"] * trace["beams"])[..., ::4]
    assert turns[..., 0] == pytest.approx(turns[..., 1])
    assert turns[..., 3] == pytest.approx(turns[..., 4])
    assert np.std(turns[..., 1] - turns[..., 2]) > 0.5


@pytest.mark.parametrize("topology", ["star", "sites", "mesh", "chain"])
@pytest.mark.parametrize("strategy", BUILT_IN)
def test_every_strategy_runs_on_every_topology_and_ideal_ones_are_alike(strategy, topology):
    network = {
        "stations": 3,
        "antennas": 1,
        "terminals": 2,
        "subcarriers": 1,
        "sites": [[0], [1, 2]],
    }
    slow = strategy.startswith(("optimal", "wmmse"))
    keys = {"strategy": strategy, "network": network, "slots": 3 if slow else 8, "warmup": 2}
    star, own = (dvsinr.run(keys | {"backhaul": {"topology": t}}) for t in ("star", topology))
    assert own.sum_rate == star.sum_rate > 0
    backhaul = {"topology": topology, "delay_ms": 0.3, "capacity_mbps": 50}
    assert dvsinr.run(keys | {"backhaul": backhaul}).sum_rate > 0


def test_messages_go_round_a_link_that_is_down_and_a_site_behind_one_is_cut_off():
    outage = {"target": "link", "ends": ["coordinator", 1], "first_slot": 4, "last_slot": 5}
    keys = {"network": SITES, "slots": 8, "outages": [outage]}
    result = dvsinr.run(keys | {"backhaul": {"topology": "mesh"}}, messages=True)
    own = [m for m in result.messages if m["sender"] == 2 and m["type"] == "proposal"]
    assert [len(m["path"]) for m in own] == [1, 1, 1, 1, 2, 2, 1, 1]
    assert result.summary["faults"][0]["ends"] == ["coordinator", 1]

    outage["ends"] = [0, 1]
    result = dvsinr.run(keys | {"backhaul": {"topology": "chain"}}, messages=True)
    assert {m["sender"] for m in result.messages if m["slot"] == 4} == {"coordinator", 0, 1}


LINK = {"ends": ["coordinator", 0]}
OUTAGE = {"target": "link", "first_slot": 0, "last_slot": 1}
SITE_LINKS = [{"ends": [0, 1]}, {"ends": [1, 2]}]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            {"backhaul": {"topology": "listed", "links": [LINK, {"ends": [0, 1]}]}},
            "site 2 has no path",
        ),
        (
            {"backhaul": {"topology": "listed", "links": SITE_LINKS}},
            "no site has a path to the coordinator",
        ),
        ({"backhaul.links": [LINK, {"ends": [0, "coordinator"]}]}, r'\["coordinator", 0\] twice'),
        ({"backhaul": {"topology": "sites", "links": [{"ends": [0, 3]}]}}, "there is no site 3"),
        ({"backhaul.links": [{"ends": [0, 5]}]}, "there is no station 5"),
        ({"backhaul.links": [{"ends": [1, 1]}]}, r"links\[0\].ends must be two different ends"),
        ({"backhaul.links": [{"ends": ["hub", 1]}]}, "must be two different ends"),
        ({"backhaul.links": [LINK | {"delay": 1}]}, "Did you mean backhaul.links.delay_ms"),
        ({"backhaul": {"topology": "chain", "loss": [0] * 5}}, "5 values, but there are 3 sites"),
        ({"backhaul.links": [{"ends": [0, 1]}]}, "these two share a site"),
        ({"backhaul": {"topology": "listed", "links": SITE_LINKS[1:]}}, "site 0 has no path"),
        ({"backhaul.link": [LINK]}, "Did you mean backhaul.links"),
        ({"backhaul.links": [LINK], "backhaul.links[1].loss": 1}, r"no links\[1\]"),
        ({"backhaul.user_data": "samples"}, "needs a central precoder"),
        ({"network.sites": [[0, 1], [1, 2, 3, 4]]}, "station 1 twice"),
        ({"network.sites": [[0, 1], [2, 3]]}, "leaves out station 4"),
        ({"network.sites": [[0, 1, 2, 3, 4, 5]]}, "station 5, but they are 0 to 4"),
        ({"outages": [OUTAGE | {"ends": [0, 1]}]}, r"no link \[0, 1\]"),
        ({"outages": [OUTAGE | {"station": 4}], "backhaul.topology": "chain"}, "Give the ends"),
        ({"outages": [OUTAGE | LINK | {"station": 0}]}, "takes no ends beside a station"),
        ({"clusters": {"serve_site": True, "serve_db": 3}}, "both set"),
        ({"network": {"stations": 200}, "backhaul.topology": "mesh"}, "the limit is 20,000"),
        (
            {"network": {"stations": 257, "terminals": 2}, "strategy": "distributed-wmmse"},
            "at most 256",
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(settings, words):
    with pytest.raises(dvsinr.ScenarioError, match=words):
        dvsinr.run({"network": SITES}, settings=settings)


def test_one_listed_link_can_be_swept():
    keys = {"strategy": "single-cell", "slots": 4, "network": {"stations": 1}}
    keys["backhaul"] = {"user_data": "from-coordinator", "links": [LINK]}
    vary = {"backhaul.links[0].capacity_mbps": [2.16, 4.32]}
    study = dvsinr.sweep(keys, vary=vary, in_process=True, quiet=True)
    assert [row["sum_rate"] for row in study.rows] == pytest.approx([1, 2])
