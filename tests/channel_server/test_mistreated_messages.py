"""The machines under lost, repeated, reordered and corrupt messages."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from signalling.exchanges.table_one import Proposal
from signalling.machine import SERVER
from signalling.messages.codec import encode
from tests.network import Network

BACKHAULS = [{}, {"delay_ms": 0.6, "jitter_ms": 0.5, "loss": 0.1, "capacity_mbps": 5}]
SETTINGS = st.tuples(
    st.integers(0, 10**6),
    st.sampled_from(
        ["dvsinr", "cvsinr", "dvsinr-joint", "local-mr", "dvsinr-priced", "distributed-wmmse"]
    ),
    st.sampled_from(BACKHAULS),
    st.sampled_from([{}, {"tracker": True, "pilots": 4}]),
    st.booleans(),
)
SERVED = {
    "objective": {"weights": "throughput-fair"},
    "traffic": {"model": "ftp", "file_kb": 0.2, "files_per_second": 100},
    "link": {"model": "nr"},
}


def small_network(strategy, backhaul, csi, served):
    network = {"stations": 3, "antennas": 2, "terminals": 5, "subcarriers": 2}
    network |= {"terminal_antennas": 2, "layers": 2} if served else {}
    # A refresh within two round trips is refused.
    period = 11 if strategy in ("dvsinr-joint", "distributed-wmmse") else 7 if backhaul else 4
    # Only a station that serves its home terminals alone can be idle.
    clusters = {"serve_db": 0 if served and strategy == "dvsinr" else 10, "refresh_slots": period}
    return Network(
        {
            "slots": 14 if strategy == "dvsinr-joint" else period + 2,
            "warmup": 0,
            "csi": csi,
            "strategy": strategy,
            "network": network,
            "backhaul": backhaul,
            "clusters": clusters,
            "options": {"distributed-wmmse": {"rounds": 2}},
        }
        | (SERVED if served else {})
    )


def drive(network, random, mistreat):
    """Run to the end, with `mistreat` deciding what arrives in place of each message."""
    for _ in range(20_000):
        if network.server.exit_status is not None:
            return network.recorder
        if not network.queue:
            network.pass_time()
            continue
        # Any link may be the next to deliver, as with real sockets.
        link = network.queue[random.integers(len(network.queue))][:2]
        entry = next(entry for entry in network.queue if entry[:2] == link)
        network.queue.remove(entry)
        for payload in mistreat(entry):
            network.queue.appendleft((*link, payload))
            network.deliver()
    pytest.fail("deadlock")


def mistreater(random, network, backhaul_only):
    def mistreat(entry):
        payload = entry[2]
        if (backhaul_only and SERVER in entry[:2]) or random.random() > 0.06:
            return [payload]
        flipped = bytearray(payload)
        flipped[random.integers(len(payload))] ^= 1 << random.integers(8)
        harm = random.integers(6)
        if harm >= 4:
            network.queue.append(entry)
        return [[], [payload] * 2, [bytes(flipped)], [random.bytes(9)], [], [payload]][harm]

    return mistreat


def test_a_node_that_joins_twice_before_any_answer_is_linked():
    network = Network({"slots": 4})
    network.send("station-1", network.nodes["station-1"].connected())
    network.run()
    assert network.recorder.status == "complete"


def test_a_message_that_never_arrives_on_an_ideal_link_counts_as_lost():
    network, dropped = Network({"slots": 4}), encode(Proposal(1, 18, 3, b""))[:5]
    keep = lambda entry: [] if entry[2].startswith(dropped) else [entry[2]]  # noqa: E731
    slot = drive(network, np.random.default_rng(1), keep).outcomes[2]
    assert [(each.sender, each.stamp) for each in slot.messages if each.fate == "lost"] == [(1, 18)]


def assert_budgets_kept(network):
    for outcome in network.recorder.outcomes:
        assert np.isfinite(outcome.scored.sinr).all()
        for station, own in outcome.scored.radiated.items():
            assert np.linalg.norm(own.beams) ** 2 <= network.plan.radio.power[station] * (1 + 1e-6)


@pytest.mark.slow
@settings(max_examples=108)
@given(SETTINGS)
def test_order_of_delivery_and_repeated_messages_change_nothing(drawn):
    seed, *kind = drawn
    random, orderly = np.random.default_rng(seed), small_network(*kind)
    orderly.run()
    repeat = lambda entry: [entry[2]] * (1 + (SERVER not in entry[:2]))  # noqa: E731
    shuffled = drive(small_network(*kind), random, repeat)
    assert shuffled.ledger.summary() == orderly.recorder.ledger.summary()
    for one, other in zip(shuffled.outcomes, orderly.recorder.outcomes, strict=True):
        assert (one.scored.sinr == other.scored.sinr).all()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@settings(max_examples=216)
@given(SETTINGS)
def test_run_completes_whatever_happens_on_the_backhaul(drawn):
    seed, *kind = drawn
    random, network = np.random.default_rng(seed), small_network(*kind)
    recorder = drive(network, random, mistreater(random, network, backhaul_only=True))
    assert (recorder.status, recorder.reason) == ("complete", None)
    assert_budgets_kept(network)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@settings(max_examples=216)
@given(SETTINGS)
def test_no_machine_crashes_or_hangs_when_the_servers_own_links_fail_too(drawn):
    seed, *kind = drawn
    random, network = np.random.default_rng(seed), small_network(*kind)
    recorder = drive(network, random, mistreater(random, network, backhaul_only=False))
    # A flipped bit can make a well-formed beam that breaks its budget, and that must end the run.
    assert "Traceback" not in (recorder.reason or "")
    assert_budgets_kept(network)
