"""The learning environment is the emulator, and nothing else."""

import pickle
import sys
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pettingzoo.test import parallel_api_test, parallel_seed_test

import dvsinr
from dvsinr import RunError, ScenarioError
from multicell import Agent

SMALL = {
    "slots": 14,
    "warmup": 2,
    "network": {"stations": 3, "antennas": 2, "terminals": 7, "subcarriers": 3},
}
UNEQUAL = {"network.antennas": [2, 4, 3]}
DELAYED = {"backhaul.delay_ms": 2}
LOSSY = {"backhaul.delay_ms": 1, "backhaul.jitter_ms": 2, "backhaul.loss": 0.2}
FILES = {"traffic.model": "ftp", "traffic.file_kb": 0.2, "traffic.files_per_second": 150}
LAYERS = {"network.terminal_antennas": 2, "network.layers": 2}
CONDITIONS = {
    "ideal": {},
    "delayed": DELAYED,
    "unequal": UNEQUAL,
    "lossy and unequal": LOSSY | UNEQUAL,
    "fair": {"objective.weights": "throughput-fair", **DELAYED},
    "files": FILES | DELAYED,
    "layers": LAYERS,
    "imperfect": {"impairments.csi_error_db": -10, "csi.tracker": True},
    "refreshed": {"clusters.refresh_slots": 5, "backhaul.delay_ms": 1},
    "link adaptation": {"link.model": "nr"},
    "contested": {"clusters.serve_db": np.inf, "clusters.coordinate_db": np.inf},
    "an empty cell": {"network.terminals": 2, "clusters.coordinate_db": 0},
    "outages": {
        "outages": [
            {"target": "station", "station": 1, "first_slot": 0, "last_slot": 5},
            {"target": "link", "station": 2, "first_slot": 4, "last_slot": 8},
        ]
    },
    "a blackout": {
        "outages": [
            *(
                {"target": "station", "station": j, "first_slot": 3, "last_slot": 5}
                for j in range(3)
            ),
            {"target": "coordinator", "first_slot": 3, "last_slot": 6},
        ]
    },
}
every_condition = pytest.mark.parametrize("changes", CONDITIONS.values(), ids=CONDITIONS)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning:dvsinr", "ignore::UserWarning:tests")


def play(env, policy, seed=1):
    """Each step's observations before it, and its rewards and infos."""
    observations, infos = env.reset(seed=seed)
    steps = []
    while env.agents:
        actions = {agent: policy(observations[agent], agent, infos[agent]) for agent in env.agents}
        later, rewards, _, _, infos = env.step(actions)
        steps.append((observations, rewards, infos))
        observations = later
    return steps


def mixing(width=None):
    """A policy in which every value of an action depends on every feature."""

    def policy(observation, *_):
        features = observation.shape[2]
        weights = np.random.default_rng(1).normal(size=(features, width or features - 13))
        return np.sin(observation.astype(float) @ weights)

    return policy


def constant(power, priority=0.0):
    return lambda observation, *_: np.zeros((*observation.shape[:2], 2)) + [power, priority]  # noqa: RUF005


@pytest.mark.slow
@every_condition
@pytest.mark.parametrize("actions", ["powers", "beams"])
def test_pettingzoos_own_tests_pass(changes, actions):
    def make():
        return dvsinr.environment(SMALL, settings=changes, actions=actions)

    env = make()
    with warnings.catch_warnings():
        # PettingZoo only warns of some faults.
        warnings.simplefilter("error")
        parallel_api_test(env)
    parallel_seed_test(make)


def replaying(result):
    trace, power = result.trace, 10 ** (result.scenario["network"]["power_dbm"] / 10)
    counts = np.broadcast_to(result.scenario["network"]["antennas"], 3)

    def policy(observation, agent, info):
        own = np.repeat(np.arange(3), counts) == int(agent.removeprefix("station_"))
        beams = trace["beams"][info["slot"]][:, info["terminals"]][..., own] / np.sqrt(power)
        beams[:, info["terminals"] < 0] = 0
        return np.concatenate([beams.real, beams.imag], axis=2)

    return policy


@every_condition
@pytest.mark.parametrize("strategy", ["dvsinr", "dvsinr-priced", "single-cell"])
def test_an_agent_that_plays_a_strategys_beams_gets_its_rates(changes, strategy):
    result = dvsinr.run(SMALL, settings=changes | {"strategy": strategy}, record=True)
    alone = strategy == "single-cell"
    env = dvsinr.environment(SMALL, settings=changes, actions="beams", coordinated=not alone)
    rewards = [rewards["station_0"] for _, rewards, _ in play(env, replaying(result))]
    assert result.sum_rate > 0
    assert rewards == pytest.approx(result.slots["weighted_sum_rate"], rel=1e-5)
    assert env.summary()["terminal_rates"] == pytest.approx(result.terminal_rates, rel=1e-5)


@pytest.mark.parametrize("strategy", ["cvsinr", "local-mmse", "dvsinr-joint"])
def test_joint_agents_get_the_rates_of_joint_transmission(strategy):
    changes = CONDITIONS["contested"] | UNEQUAL
    result = dvsinr.run(SMALL, settings=changes | {"strategy": strategy}, record=True)
    env = dvsinr.environment(SMALL, settings=changes, actions="beams", joint=True)
    play(env, replaying(result))
    assert env.summary()["terminal_rates"] == pytest.approx(result.terminal_rates, rel=1e-4)
    shared = env.summary()["backhaul"]["user_data_bytes"]
    assert shared == pytest.approx(result.summary["backhaul"]["user_data_bytes"], rel=1e-3)


@pytest.mark.slow
@every_condition
@pytest.mark.parametrize(
    "options", [{}, {"actions": "beams", "joint": True}, {"coordinated": False, "rows": 2}], ids=str
)
def test_a_policy_does_as_a_strategy_what_it_did_in_the_environment(changes, options):
    env = dvsinr.environment(SMALL, settings=changes, **options)
    policy = mixing(None if "actions" in options else 2)
    steps = play(env, policy, seed=5)
    result = dvsinr.run(SMALL, settings=changes | {"seed": 5, "strategy": env.strategy(policy)})
    assert [r["station_1"] for _, r, _ in steps] == result.slots["weighted_sum_rate"].tolist()
    assert env.summary() == {key: result.summary[key] for key in env.summary()}
    for observations, _, _ in steps:
        assert all(env.observation_space(a).contains(o) for a, o in observations.items())


@pytest.mark.slow
def test_a_policy_for_each_station_runs_as_processes_and_in_a_comparison():
    changes = DELAYED | UNEQUAL
    env = dvsinr.environment(SMALL, settings=changes)
    policies = {agent: constant(0.1 + j / 4) for j, agent in enumerate(env.possible_agents)}
    play(env, lambda observation, agent, _: policies[agent](observation))
    kind = env.strategy(policies, "Steady")
    apart = dvsinr.run(SMALL, settings=changes | {"strategy": kind}, in_process=False)
    study = dvsinr.compare(SMALL, settings=changes, strategies=[kind], workers=1, quiet=True)
    assert apart.summary["backhaul"] == env.summary()["backhaul"]
    assert study.rows[0]["strategy"] == "__main__:Steady"
    assert apart.sum_rate == study.rows[0]["sum_rate"] == env.summary()["sum_rate"]


def feature(env, observation, name):
    return observation[..., env.features.index(name)]


def test_an_observation_holds_the_stations_own_channels_and_its_terminals_reports():
    changes = UNEQUAL | {"clusters.coordinate_db": 10, "csi.reports": "broadcast"}
    env = dvsinr.environment(SMALL, settings=changes)
    result = dvsinr.run(
        SMALL, settings=changes | {"strategy": env.strategy(mixing(2))}, record=True
    )
    network, slot = result.scenario["network"], 6
    observations, _, infos = play(env, mixing(2))[slot]
    unknown = 0
    for j, (agent, seen) in enumerate(observations.items()):
        known, antennas = infos[agent]["terminals"] >= 0, network["antennas"][j]
        terminals, unknown = infos[agent]["terminals"][known], unknown + (~known).sum()
        assert not seen[:, ~known].any()
        seen = seen[:, known].astype(float)
        snr, signal, noise = (
            10 ** feature(env, seen, n) for n in ("snr", "signal", "interference")
        )
        direction = seen[..., -2 * antennas : -antennas] + 1j * seen[..., -antennas:]
        scale = 10 ** ((network["power_dbm"] - network["noise_dbm"]) / 20) / np.sqrt(3)
        true = dvsinr.channels(SMALL, settings=changes)[slot][:, terminals, j, :antennas]
        assert np.sqrt(snr - 1)[..., None] * direction == pytest.approx(scale * true, rel=1e-3)
        last = result.trace["sinr"][slot - 1][:, terminals]
        assert (signal - 1) / noise == pytest.approx(last, rel=1e-3, abs=1e-6)
    assert unknown


@pytest.mark.parametrize("rows", [7, 3])
def test_each_feature_and_the_order_of_the_rows_follow_from_the_run(rows):
    random = np.random.default_rng(4)
    # One channel for all slots, so that it gives the long-term gains too.
    channel = 1e-6 * random.normal(size=(3, 7, 3, 2, 2)) @ [1, 1j] * random.random((7, 3, 1))
    weights, given = np.arange(1.0, 8), {"channels": channel}
    given |= {"axes": ["subcarrier", "terminal", "station", "antenna"]}
    keys = {"slots": 8, "objective": {"weights": weights}, "csi": {"reports": "broadcast"}}
    keys["clusters"] = {"coordinate_db": np.inf, "serve_db": 0}
    env = dvsinr.environment(keys, rows=rows, **given)
    result = dvsinr.run(keys | {"strategy": env.strategy(mixing(2))}, record=True, **given)
    observations, _, infos = play(env, mixing(2))[5]
    noise, sets = result.trace["noise_mw"], result.trace["scheduled"][4]
    power = 10 ** (result.scenario["network"]["power_dbm"] / 10) / 3
    mean = power * (abs(channel) ** 2).mean(axis=(0, 3)) / noise[:, None]
    home = mean.argmax(axis=1)
    for j, (agent, seen) in enumerate(observations.items()):
        order = sorted(range(7), key=lambda k: (home[k] != j, -mean[k, j]))[:rows]
        assert infos[agent]["terminals"].tolist() == order
        beams = result.trace["beams"][4][..., 2 * j : 2 * j + 2]
        received = abs(channel[:, :, j] @ beams.mT) ** 2 / noise[:, None]
        others = (np.arange(3) != j) & (np.arange(3) != home[:, None])
        expected = {
            "known": np.ones(7),
            "home": home == j,
            "servable": home == j,
            "scheduled": sets[j],
            "protected": sets.any(axis=0) > sets[j],
            "weight": weights / 7,
            "mean_snr": np.log10(1 + 2 * mean[:, j]),
            "error": np.zeros(7),
            "background": np.log10(1 + (mean * others).sum(axis=1)),
            "caused": np.log10(1 + (received * (1 - np.eye(7))).sum(axis=2)),
        }
        for name, values in expected.items():
            values = np.broadcast_to(values, (3, 7))[:, order].astype(float)
            assert feature(env, seen, name) == pytest.approx(values, abs=1e-5), name
    assert sets.any()


def test_the_error_is_observed_and_an_empty_queue_is_not_servable():
    env = dvsinr.environment(SMALL, settings=FILES | {"impairments.csi_error_db": -10})
    waiting = []
    for observations, _, _ in play(env, constant(1)):
        seen = observations["station_0"].astype(float)
        error, mean = (10 ** feature(env, seen, name) - 1 for name in ("error", "mean_snr"))
        assert error == pytest.approx(mean / 10, rel=1e-3)
        home = feature(env, seen, "home") > 0
        waiting += feature(env, seen, "servable")[home].tolist()
        assert np.array_equal(
            feature(env, seen, "servable")[home], feature(env, seen, "weight")[home] > 0
        )
    assert set(waiting) == {0, 1}


def test_the_reward_is_the_scenarios_own_objective():
    changes = {"objective.quality": "mse", "objective.weights": "equal"}
    env = dvsinr.environment(SMALL, settings=changes)
    keys = SMALL | {"strategy": env.strategy(mixing(2))}
    sinr = dvsinr.run(keys, settings=changes, record=True).trace["sinr"]
    rewards = [rewards["station_0"] for _, rewards, _ in play(env, mixing(2))]
    assert rewards == pytest.approx(-(1 / (1 + sinr)).mean(axis=1).sum(axis=1), rel=1e-5)


def test_a_policy_is_refused_on_a_network_that_it_does_not_fit():
    env, larger = dvsinr.environment(SMALL), {"network.terminals": 40}
    with pytest.raises(RunError, match="the policy has 7 rows, but this station knows"):
        dvsinr.run(SMALL | {"strategy": env.strategy(constant(1))}, settings=larger)
    each = env.strategy(dict.fromkeys(env.possible_agents, constant(1)))
    with pytest.raises(RunError, match="policies for only 3 stations"):
        dvsinr.run(SMALL | {"strategy": each}, settings={"network.stations": 4})
    chosen = dvsinr.environment(SMALL, rows=7).strategy(constant(1))
    assert dvsinr.run(SMALL | {"strategy": chosen}, settings=larger).sum_rate > 0


def test_joint_agents_may_serve_each_others_terminals_by_default():
    env = dvsinr.environment(SMALL, joint=True)
    seen = env.reset(seed=1)[0].values()
    assert any((feature(env, each, "servable") > feature(env, each, "home")).any() for each in seen)


@pytest.mark.parametrize("delay", [0, 1, 3])
def test_a_neighbours_choice_is_seen_only_after_it_has_crossed_the_backhaul(delay):
    changes = {"backhaul.delay_ms": delay, "clusters.coordinate_db": np.inf}
    env = dvsinr.environment(SMALL, settings=changes)

    def policy(observation, agent, info):
        return constant(agent == "station_0" and info["slot"] >= 4)(observation)

    steps = play(env, policy)
    protects = [feature(env, seen["station_1"], "protected").any() for seen, _, _ in steps]
    # Up and down again, and then the next slot's observation.
    assert protects.index(True) == 4 + 2 * delay + 1
    assert [rewards["station_0"] > 0 for _, rewards, _ in steps].index(True) == 4


def test_a_power_action_gives_those_powers_and_the_regularised_zero_forcing_beams():
    changes = {"objective.weights": "equal", "clusters.coordinate_db": np.inf}
    env = dvsinr.environment(SMALL, settings=changes)
    for share, priority in [(0.05, 0.0), (0.05, -0.5), (7.0, 1.0)]:
        strategy = env.strategy(constant(share, priority))
        result = dvsinr.run(SMALL, settings=changes | {"strategy": strategy}, record=True)
        trace, budget = result.trace, 10 ** (result.scenario["network"]["power_dbm"] / 10)
        rows = trace["channels"][5, 1, :, :2] / np.sqrt(trace["noise_mw"])[:, None]
        own = trace["scheduled"][5, 0, 1]
        matrix = 3 / budget * np.eye(2) + 1000**priority * rows.conj().T @ rows
        beams = np.linalg.solve(matrix, rows[own].conj().T).T
        beams /= np.linalg.norm(beams, axis=1, keepdims=True)
        expected = np.sqrt(min(share, 1 / own.sum()) * budget / 3) * beams
        assert trace["beams"][5, 1, own, :2] == pytest.approx(expected, rel=1e-4)


@every_condition
def test_own_rewards_add_up_to_the_networks(changes):
    whole, own = (
        play(dvsinr.environment(SMALL, settings=changes, reward=reward), mixing(2))
        for reward in ("network", "own")
    )
    totals = [sum(rewards.values()) for _, rewards, _ in own]
    assert totals == pytest.approx([rewards["station_0"] for _, rewards, _ in whole])


def test_a_station_that_sends_nothing_has_no_reward_of_its_own():
    env = dvsinr.environment(SMALL, reward="own")
    for _, rewards, _ in play(env, lambda seen, agent, _: constant(agent != "station_1")(seen)):
        assert rewards["station_1"] == 0 < min(rewards["station_0"], rewards["station_2"])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.sampled_from(list(CONDITIONS)),
    st.sampled_from(["powers", "beams"]),
    st.integers(1, 20),
    st.sampled_from([1e-200, 1e-3, 1, 1e200]),
    st.integers(0, 2**32),
)
def test_no_finite_action_breaks_a_rule_or_ends_an_episode(condition, actions, rows, size, seed):
    env = dvsinr.environment(SMALL, settings=CONDITIONS[condition], actions=actions, rows=rows)
    random = np.random.default_rng(seed)
    steps = play(env, lambda _, a, __: size * random.normal(size=env.action_space(a).shape), seed)
    assert len(steps) == env.summary()["slots"] == SMALL["slots"]
    assert np.isfinite([list(rewards.values()) for _, rewards, _ in steps]).all()
    assert env.state_space.contains(env.state())


def test_later_episodes_are_new_drops_that_no_study_reports():
    def seeds(env, first):
        return [env.reset(seed=seed)[1]["station_0"]["seed"] for seed in (first, None, None)]

    env = dvsinr.environment(SMALL, settings={"seed": 9})
    unseeded = [seeds(each, None) for each in (env, pickle.loads(pickle.dumps(env)))]
    first, *later = drawn = seeds(env, 9)
    assert first == 9
    assert len({*later, *unseeded[0], *unseeded[1]}) == 8
    assert min(*later, *unseeded[0]) > 2 * 10**9
    assert seeds(pickle.loads(pickle.dumps(env)), 9) == drawn
    assert seeds(env, np.int64(10))[1:] != later


def last_observations(env):
    observations, _ = env.reset(seed=1)
    while env.agents:
        observations, *_ = env.step({a: mixing(2)(seen) for a, seen in observations.items()})
    return observations


@pytest.mark.parametrize("condition", ["ideal", "delayed", "fair", "files", "a blackout"])
@pytest.mark.parametrize("slots", [4, 9])
def test_the_last_observation_is_what_a_longer_episode_sees_next(condition, slots):
    changes = CONDITIONS[condition]
    longer = play(dvsinr.environment(SMALL, settings=changes), mixing(2))
    last = last_observations(dvsinr.environment(SMALL, settings=changes | {"slots": slots}))
    for agent, expected in longer[slots][0].items():
        assert np.array_equal(last[agent], expected)


def test_a_files_last_channels_are_seen_again_with_the_reports_of_the_last_action():
    axes = ["slot", "subcarrier", "terminal", "station", "antenna"]
    env = dvsinr.environment(channels=dvsinr.channels(SMALL), axes=axes)
    before, after = play(env, mixing(2))[-1][0]["station_0"], last_observations(env)["station_0"]
    assert np.array_equal(feature(env, before, "snr"), feature(env, after, "snr"))
    assert not np.array_equal(feature(env, before, "signal"), feature(env, after, "signal"))


def test_an_episode_may_be_shorter_than_a_runs_warm_up():
    env = dvsinr.environment({"slots": 3}, settings=CONDITIONS["fair"])
    rates = [infos["station_0"]["rates"] for _, _, infos in play(env, constant(1))]
    assert env.summary()["terminal_rates"] == pytest.approx(np.mean(rates, axis=0))


def test_channels_may_be_an_array():
    channels = dvsinr.channels(SMALL)
    given = {"channels": channels, "axes": ["slot", "subcarrier", "terminal", "station", "antenna"]}
    env = dvsinr.environment(**given)
    assert len(play(env, mixing(2))) == len(channels)
    result = dvsinr.run({"strategy": env.strategy(mixing(2))}, **given)
    assert result.sum_rate == env.summary()["sum_rate"]


GOOD = np.zeros((3, 7, 2))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (GOOD.ravel(), r"station_2's action must be a real array of shape \(3, 7, 2\), not"),
        (GOOD + 0j, "not complex128"),
        (None, "not None"),
        ([[1], [1, 2]], "no NumPy array"),
        (np.where(np.arange(7)[:, None] == 4, np.nan, GOOD), r"station_2.*NaN.*\[0, 4, 0\]"),
        (GOOD + np.inf, "infinity"),
    ],
)
def test_a_bad_action_is_refused_and_the_episode_goes_on_as_if_it_had_not_come(action, message):
    env = dvsinr.environment(SMALL)
    expected = play(env, constant(1), seed=3)[0][1]
    env.reset(seed=3)
    with pytest.raises(ValueError, match=message):
        env.step({"station_0": GOOD, "station_1": GOOD, "station_2": action})
    assert env.step(dict.fromkeys(env.agents, constant(1)(GOOD)))[1] == expected


def test_steps_out_of_turn_are_refused():
    env = dvsinr.environment(SMALL)
    actions = dict.fromkeys(env.possible_agents, GOOD)
    with pytest.raises(RunError, match="no episode has begun"):
        env.step(actions)
    env.reset()
    for wrong, message in [
        ({"station_0": GOOD, "station_2": GOOD}, "station_1 has no action"),
        (actions | {3: GOOD}, "3 is no agent"),
        ([GOOD] * 3, "a dictionary"),
    ]:
        with pytest.raises(ValueError, match=message):
            env.step(wrong)
    truncated = [env.step(actions)[3]["station_0"] for _ in range(SMALL["slots"])]
    assert truncated == [False] * 13 + [True]
    with pytest.raises(RunError, match="the episode is over"):
        env.step(actions)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"actions": "power"}, '"powers" or "beams"'),
        ({"reward": "team"}, '"network" or "own"'),
        ({"rows": 0}, "rows must be a whole number"),
        ({"joint": "no"}, "True or False"),
        ({"settings": {"strategy": "dvsinr"}}, "agents are its strategy"),
        ({"settings": {"network.power_limit": "per-antenna"}}, "one power limit per station"),
        ({"settings": {"slot": 3}}, "slots"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ScenarioError, match=message):
        dvsinr.environment(SMALL, **arguments)


def test_a_policy_that_cannot_act_is_named():
    env = dvsinr.environment(SMALL)
    with pytest.raises(ScenarioError, match="station_1's policy must be a function"):
        env.strategy({"station_0": constant(1)})

    class Lost(Agent):
        def act(self, observation):
            return constant(np.nan)(observation)

    with pytest.raises(RunError, match=r"(?s)station \d, slot 0.*NaN"):
        dvsinr.run(SMALL | {"strategy": Lost})


def test_without_pettingzoo_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "pettingzoo", None)
    with pytest.raises(ImportError, match=r"\[learn\]"):
        dvsinr.environment()
