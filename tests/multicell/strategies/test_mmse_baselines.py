"""The cell-free baselines, and WMMSE on imperfect CSI, each beside a plain formula."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import dvsinr
from channel_server.planning import prepare
from multicell import Clusters, PowerConstraints, Problem, View, wmmse_beams
from multicell.centralised.partial_mmse import PartialMmse
from multicell.centralised.robust_ascent import RobustAscent
from multicell.strategies.cell_free import LocalMmse
from multicell.strategies.central_mmse import CentralMmse

ANTENNAS = (2, 1, 3)


def drawn(seed, *shape):
    return np.random.default_rng(seed).standard_normal((*shape, 2)).view(complex)[..., 0]


def problem_with_error(serve):
    random = np.random.default_rng(3)
    return Problem(
        drawn(2, 2, 4, 6),
        ANTENNAS,
        Clusters(np.ones((3, 4), bool), np.array(serve, bool)),
        PowerConstraints.per_station(ANTENNAS, [30, 10, 20]),
        random.uniform(0.5, 1.5, 4),
        error=random.uniform(0, 0.3, (3, 4)),
    )


SERVE = [np.ones((3, 4)), [[1, 1, 0, 1], [1, 0, 1, 0], [0, 1, 1, 0]], np.eye(3)[:, [0, 1, 2, 2]]]


def plain_value(problem, beams):
    total = 0
    for channel, own in zip(problem.channel, beams, strict=True):
        received = np.abs(channel @ own.T) ** 2
        spent = [np.sum(np.abs(part) ** 2) for part in np.split(own, [2, 3], axis=1)]
        heard = 1 + received.sum(axis=1) + spent @ problem.error
        total += problem.weights @ np.log2(heard / (heard - received.diagonal()))
    return total / len(beams)


def test_partial_mmse_solves_each_terminals_own_system():
    channel, serving = drawn(0, 2, 9, 11), drawn(1, 9, 11).real > -0.5
    serving[3], serving[4] = serving[2], False
    priority, ridge = np.abs(drawn(2, 2, 9)), np.abs(drawn(3, 2, 11))
    found = PartialMmse(serving).directions(channel, priority, ridge)
    for c, k in np.ndindex(2, 9):
        rows = channel[c] * serving[k]
        matrix = rows.conj().T @ np.diag(priority[c]) @ rows + np.diag(ridge[c])
        vector = np.linalg.solve(matrix, rows[k].conj())
        assert found[c, k] * np.linalg.norm(vector) == pytest.approx(vector)


@pytest.mark.parametrize("serve", SERVE)
def test_a_general_optimiser_cannot_improve_on_wmmse_under_error(serve):
    problem = problem_with_error(serve)
    beams = wmmse_beams(problem)

    def beams_of(x):
        return x.view(complex).reshape(beams.shape) * problem.serving

    better = minimize(
        lambda x: -plain_value(problem, beams_of(x)),
        np.ascontiguousarray(beams).view(float).ravel(),
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda x: 1 - problem.constraints.usage(beams_of(x))},
    )
    value = plain_value(problem, beams)
    assert problem.expected_sum(beams) == pytest.approx(value)
    assert -better.fun < 1.002 * value
    assert plain_value(problem, wmmse_beams(replace(problem, error=None))) < value


@pytest.mark.parametrize("serve", SERVE)
def test_the_ascent_states_the_value_of_its_beams(serve):
    problem = problem_with_error(serve)
    errors = np.tile(problem.error.T, (2, 1, 1))
    found = RobustAscent(problem).climb(problem, lambda *_: errors, 30)
    assert found.value == pytest.approx(plain_value(problem, found.beams))
    assert problem.constraints.usage(found.beams).max() == pytest.approx(1)
    assert not (found.beams * ~problem.serving).any()


def test_local_mmse_has_its_directions_and_its_powers():
    cell = prepare({"strategy": "local-mmse"}).first_deployment.cell(0)
    count, sets = len(cell.terminals), np.ones((12, len(cell.terminals)), bool)
    channel, error = drawn(0, 12, count, 4) * np.sqrt(cell.gain)[:, None], 0.1 * cell.gain
    strategy, view = LocalMmse(cell), View(0, channel, sets, ~sets, error=error)
    beams, uplink = strategy.beamform(view, strategy.allocate(view)), 1000 / 12 / count
    powers = (np.abs(beams) ** 2).sum(axis=(0, 2))
    assert powers == pytest.approx(1000 * np.sqrt(cell.gain) / np.sqrt(cell.gain).sum())
    for rows, own in zip(channel, beams, strict=True):
        matrix = uplink * rows.conj().T @ rows + (1 + uplink * error.sum()) * np.eye(4)
        ratio = (own @ matrix.T) / rows.conj()
        assert ratio == pytest.approx(np.abs(ratio[:, :1]) * np.ones(4))


@pytest.mark.parametrize("serve", SERVE)
def test_central_mmse_serves_all_and_fills_the_tightest_budget(serve):
    problem = problem_with_error(serve)
    beams = CentralMmse().beamform(problem)
    assert (beams.any(axis=0) == problem.serving).all()
    assert problem.constraints.usage(beams).max() == pytest.approx(1)


def test_central_mmse_scales_a_terminals_mmse_vectors_by_one_factor():
    problem = problem_with_error(SERVE[0])
    ridge = np.diag(np.repeat(2 * 4 / 60 + problem.error.sum(axis=1), ANTENNAS))
    columns = problem.channel.conj().mT
    vectors = np.linalg.solve(columns @ problem.channel + ridge, columns).mT
    ratio = CentralMmse().beamform(problem) / vectors
    assert ratio == pytest.approx(np.abs(ratio[:1, :, :1]) * np.ones(ratio.shape))


@pytest.mark.slow
def test_the_baselines_rank_as_in_the_literature():
    scenario = {
        "slots": 80,
        "warmup": 0,
        "channel": {"model": "cell-free", "side_m": 400, "slot_correlation": 0},
        "network": {"stations": 16, "terminals": 8},
        "csi": {"pilots": 4},
    }
    mr, local, central = (
        dvsinr.run(scenario | {"strategy": name})
        for name in ("local-mr", "local-mmse", "central-mmse")
    )
    assert 1.1 * mr.sum_rate < local.sum_rate < central.sum_rate / 1.1
    bounds = [sum(each.summary["hardening_rates"]) for each in (mr, local, central)]
    assert 1.1 * bounds[0] < bounds[1] < bounds[2] / 1.1
    assert mr.backhaul_bytes == local.backhaul_bytes == 0


@pytest.mark.parametrize("name", ["local-mr", "local-mmse", "central-mmse", "dvsinr-joint"])
@pytest.mark.parametrize(
    "rule", [{}, {"coordinate_db": 9}, {"coordinate_above_db": -115}, {"coordinate": [[0, 1], [1]]}]
)
def test_a_station_serves_all_that_it_knows_unless_told_otherwise(name, rule):
    everyone, strongest = (
        prepare({"strategy": name, "clusters": rule | more}).first_deployment.clusters
        for more in ({}, {"serve_db": 0})
    )
    assert (everyone.serve == everyone.coordinate).all()
    assert (everyone.serve.sum(axis=0).max(), strongest.serve.sum(axis=0).max()) == (2, 1)


@pytest.mark.parametrize("name", ["local-mr", "local-mmse", "central-mmse"])
@pytest.mark.parametrize(("antennas", "second_db"), [(1, -np.inf), (4, -np.inf), (4, -60)])
def test_a_layer_with_no_channel_takes_no_power(name, antennas, second_db):
    """All of it then goes along the strongest singular vector, at an SNR of 20 dB."""
    left, values, right = np.linalg.svd(drawn(5, 6, 1, 2, antennas), full_matrices=False)
    values = np.array([10, 10 * 10 ** (second_db / 20)])[: values.shape[-1]]
    network = {"power_dbm": 0, "noise_dbm": 0, "terminal_antennas": 2, "layers": 2}
    result = dvsinr.run(
        {"strategy": name, "warmup": 0, "network": network},
        channels=left * values @ right,
        axes=["slot", "terminal", "terminal-antenna", "antenna"],
    )
    assert result.sum_rate == pytest.approx(np.log2(101), rel=1e-5)


@pytest.mark.parametrize("name", ["local-mr", "local-mmse", "central-mmse"])
def test_a_weak_layer_above_the_noise_is_served(name):
    network = {"power_dbm": 0, "noise_dbm": 0, "terminal_antennas": 2, "layers": 2}
    result = dvsinr.run(
        {"strategy": name, "warmup": 0, "network": network},
        channels=np.tile(np.diag([1000j, 100j]), (4, 1, 1, 1)),
        axes=["slot", "terminal", "terminal-antenna", "antenna"],
    )
    assert result.sum_rate == pytest.approx(np.log2((1 + 1e6 / 2) * (1 + 1e4 / 2)), rel=1e-5)
