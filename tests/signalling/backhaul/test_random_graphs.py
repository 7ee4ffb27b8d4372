"""Whole runs on random graphs, held against their message logs and SciPy's shortest paths."""

import math
from collections import Counter
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import csgraph_from_dense, floyd_warshall

import dvsinr

STRATEGIES = ["dvsinr", "dvsinr-priced", "dvsinr-joint", "central-mmse", "local-mmse"]
SLOTS = 16


def random_scenario(seed, strategy):
    """A random tree over the coordinator and the sites, and some more links."""
    random = np.random.default_rng(seed)
    stations, count = 5, random.integers(2, 6)
    site = np.concatenate([np.arange(count), random.integers(count, size=stations - count)])
    ends = ["coordinator", *range(count)]
    order = random.permutation(len(ends)).tolist()
    pairs = {tuple(sorted((end, order[random.integers(n)]))) for n, end in enumerate(order) if n}
    pairs |= {pair for pair in combinations(range(len(ends)), 2) if random.random() < 0.25}
    links = [
        {
            "ends": [ends[one], ends[other]],
            "delay_ms": float(random.choice([0, 0.1, 0.4, 1.3])),
            "loss": float(random.choice([0, 0, 0.1])),
            "capacity_mbps": float(random.choice([0.3, 2, 10, math.inf])),
        }
        for one, other in sorted(pairs)
    ]
    kinds = ["from-home", "from-coordinator", *["samples"] * (strategy == "central-mmse")]
    outage = {"target": "link", "ends": links[0]["ends"], "first_slot": 6, "last_slot": 9}
    files = {"model": "ftp", "file_kb": 2, "files_per_second": 100}
    return {
        "seed": seed,
        "strategy": strategy,
        "slots": SLOTS,
        "warmup": 0,
        "network": {
            "stations": stations,
            "antennas": 2,
            "terminals": 7,
            "subcarriers": 2,
            "sites": [np.flatnonzero(site == each).tolist() for each in range(count)],
        },
        "backhaul": {"topology": "listed", "links": links, "user_data": str(random.choice(kinds))},
        "outages": [outage] if random.random() < 0.3 else [],
        "traffic": files if random.random() < 0.3 else {},
        "link": {"model": str(random.choice(["shannon", "nr"]))},
    }


@pytest.mark.filterwarnings("ignore:warmup = 0 is shorter", "ignore:the load is past capacity")
@settings(max_examples=70)
@given(st.integers(0, 10**6), st.sampled_from([*STRATEGIES, *["distributed-wmmse"] * 2]))
def test_links_keep_their_capacity_and_their_delay_and_count_what_the_log_says(seed, strategy):
    scenario = random_scenario(seed, strategy)
    result = dvsinr.run(scenario, messages=True)
    backhaul, sites = result.summary["backhaul"], scenario["network"]["sites"]
    given = {frozenset(link["ends"]): link for link in scenario["backhaul"]["links"]}
    ends = ["coordinator", *range(len(sites))]
    end_of = {"coordinator": "coordinator"} | {j: n for n, own in enumerate(sites) for j in own}
    delays = [
        [given.get(frozenset((a, b)), {}).get("delay_ms", np.inf) for b in ends] for a in ends
    ]
    least = floyd_warshall(csgraph_from_dense(delays, null_value=np.inf))

    crossed, total, in_site = Counter(), 0, 0
    for message in (each for each in result.messages if each["type"] != "hello"):
        first, last, path = end_of[message["sender"]], end_of[message["receiver"]], message["path"]
        assert all(one[1] == other[0] for one, other in pairwise(path))
        crossed.update(dict.fromkeys(map(tuple, path), message["bytes"]))
        total += message["bytes"] * bool(path)
        in_site += message["bytes"] * (first == last)
        if message["arrived_ms"] is not None and first != last:
            links = [given[frozenset(hop)] for hop in path]
            delay = sum(link["delay_ms"] for link in links)
            sending = sum(message["bytes"] / 125 / link["capacity_mbps"] for link in links)
            assert (path[0][0], path[-1][1]) == (first, last)
            assert message["arrived_ms"] - message["sent_ms"] >= delay + sending - 1e-6
            if not (scenario["outages"] and 6 <= message["slot"] <= 9):
                assert delay == pytest.approx(least[ends.index(first), ends.index(last)])

    assert backhaul["bytes"] == total
    assert backhaul["in_site_bytes"] - backhaul["in_site_user_data_bytes"] == in_site
    assert len(backhaul["links"]) == 2 * len(given)
    for link in backhaul["links"]:
        hop = link["from"], link["to"]
        capacity = given[frozenset(hop)]["capacity_mbps"]
        assert link["bytes"] == crossed[hop]
        assert link["mean_mbps"] <= link["peak_mbps"] <= capacity
        # By the log: all that began to cross but the last message, beside the user data.
        sizes = [each["bytes"] for each in result.messages if list(hop) in each["path"]]
        carried = sum(sizes) - max(sizes, default=0) + link["user_data_bytes"] - 1
        assert carried <= 125 * capacity * SLOTS
