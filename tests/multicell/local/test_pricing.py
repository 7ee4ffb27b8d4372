"""The parts of `dvsinr-priced`, each against a general optimiser or a direct formula."""

import numpy as np
import pytest
from scipy.optimize import minimize

from multicell.local.pricing.interference_forecast import InterferenceForecast
from multicell.local.pricing.local_problem import LocalProblem, priced_beams
from multicell.local.pricing.refinement import Prices, refine
from multicell.local.pricing.report_forecast import ReportForecast
from multicell.local.pricing.taxed_waterfilling import taxed_waterfill
from multicell.local.pricing.uplink_search import UplinkSearch
from multicell.local.pricing.utility import Utility
from multicell.model.cell import Cell
from multicell.model.quality import MeanSquareError, Rate, SymbolErrorRate
from multicell.strategy import Reports

every_quality = pytest.mark.parametrize("quality", [Rate(), MeanSquareError(), SymbolErrorRate()])


def gaussian(seed, *shape):
    return np.random.default_rng(seed).normal(size=(*shape, 2)).view(complex)[..., 0]


@every_quality
def test_price_is_the_loss_per_unit_of_interference(quality):
    utility, signal = Utility(quality), np.geomspace(1e-2, 1e11, 27)
    loss = (utility(signal / 1.9999) - utility(signal / 2.0001)) / 0.0002
    np.testing.assert_allclose(utility.price(signal, np.array(2.0)), loss, rtol=1e-5)


@every_quality
@pytest.mark.parametrize("gain", [0.0, 0.1, 3.0, 1e3, 1e11])
def test_demand_beats_every_power_on_a_grid(quality, gain):
    utility, powers = Utility(quality), np.append(np.geomspace(1e-14, 1e2, 3000), 0)
    best = utility.demand(np.array([gain]), np.array([2.0]))
    assert 2 * utility(best * gain) - best >= (2 * utility(powers * gain) - powers).max() - 1e-9


@every_quality
@pytest.mark.parametrize("tax", [0.0, 0.05, 1.0])
def test_taxed_waterfilling_converges_on_the_constrained_maximum(quality, tax):
    utility = Utility(quality)
    gains, weights, taxes = np.random.default_rng(1).uniform(0.2, 3, (3, 1, 2, 3))
    price = np.ones(1)
    for _ in range(30):
        powers, price = taxed_waterfill(gains, weights, tax * taxes, 4, utility, price, 1e-12)
        assert powers.sum() <= 4 * (1 + 1e-12)

    def loss(p):
        return p @ (tax * taxes).ravel() - weights.ravel() @ quality.gain(p * gains.ravel())

    budget = {"type": "ineq", "fun": lambda p: 4 - p.sum()}
    best = minimize(loss, np.full(6, 0.1), bounds=[(0, 4)] * 6, constraints=budget, tol=1e-12)
    assert loss(powers.ravel()) == pytest.approx(best.fun, rel=1e-4)


def test_nulls_stay_below_the_noise_at_114_db():
    rows = gaussian(2, 3, 4) * 10**5.7
    beams = priced_beams(rows, np.ones(3), np.array(1.0), rows)
    received = np.abs(rows @ (beams / np.linalg.norm(beams, axis=0))) ** 2
    assert received.diagonal().min() > 1e10
    assert received[~np.eye(3, dtype=bool)].max() < 1e-6


@every_quality
def test_a_general_optimiser_cannot_improve_on_refined_beams(quality):
    rows, weights = gaussian(3, 5, 3), np.array([1.0, 1.5, 0.7, 1.2, 1.0])
    protected, given = np.arange(5) >= 2, np.array([0, 0, 2.0, 5.0, 1.0])
    problem = LocalProblem(
        rows[None, None], weights, protected[None], given[None], 2.0, Utility(quality)
    )
    start = Prices(0.3 * ~protected[None, None], np.ones((1, 1, 5)), np.ones(1))
    plan = refine(problem, start, steps=200)
    beams = (plan.directions * np.sqrt(plan.powers)[..., None])[0, 0, :2]

    def loss(parts):
        received = np.abs(rows @ parts.view(complex).reshape(2, 3).T) ** 2
        wanted = np.append(received.diagonal(), np.zeros(3))
        return -weights @ quality.gain((wanted + given) / (1 + received.sum(axis=1) - wanted))

    parts = beams.ravel().view(float)
    budget = {"type": "ineq", "fun": lambda x: 2 - x @ x}
    best = minimize(loss, 0.9 * parts, constraints=budget, tol=1e-12)
    assert plan.value.item() == pytest.approx(-loss(parts))
    assert plan.value.item() == pytest.approx(-best.fun, rel=1e-4)


def test_uplink_search_rates_each_neighbouring_set_as_mmse_receivers_do():
    rows, (priority, weights) = gaussian(4, 5, 3), np.random.default_rng(4).uniform(1, 2, (2, 5))

    def directly(members):
        total = 0.0
        for k in np.flatnonzero(members):
            others = members & (np.arange(5) != k)
            noise = np.eye(3) + (rows[others].conj().T * priority[others]) @ rows[others]
            sinr = priority[k] * (rows[k] @ np.linalg.solve(noise, rows[k].conj())).real
            total += weights[k] * np.log2(1 + sinr) - priority[k]
        return total

    start, everywhere = np.array([[True, True, False, True, False]]), np.ones(1, bool)
    coupling = (rows @ rows.conj().T)[None]
    search = UplinkSearch(coupling, priority[None], start, weights, Utility(Rate()))
    search.drop(np.array([1]), everywhere)
    search.add(np.array([4]), everywhere)
    members = np.array([True, False, False, True, True])
    assert search.metric().item() == pytest.approx(directly(members))
    np.testing.assert_allclose(
        np.where(members, search.after_dropping()[0], search.after_adding()[0]),
        [directly(members ^ toggle) for toggle in np.eye(5, dtype=bool)],
    )


@pytest.mark.parametrize(("lasting", "largest_error"), [(True, 0.1), (False, 1.1)])
def test_forecast_follows_lasting_levels_and_averages_fleeting_ones(lasting, largest_error):
    levels = 5 + np.random.default_rng(5).normal(size=(41, 200, 2))
    if lasting:
        levels[:] = levels[0]
    forecast = ReportForecast(np.zeros(2), subcarriers=200)
    for level in levels[:-1]:
        forecast.observe(level, np.ones(level.shape, bool))
    # Repeating the last report would miss a fleeting level by √2.
    assert np.sqrt(np.mean((forecast.expected() - levels[-1]) ** 2)) < largest_error


def test_null_depth_is_the_fall_in_foreign_interference_at_an_own_served_terminal():
    ones, home = np.ones(3), np.array([0, 0, 1])
    cell = Cell(
        station=0,
        antennas=2,
        subcarriers=1,
        power=1.0,
        terminals=np.arange(3),
        servable=home == 0,
        home=home,
        weights=ones,
        gain=ones,
        noise=ones,
        background=50 * ones,
        quality=Rate(),
    )
    forecast, caused = InterferenceForecast(cell, expect_nulls=False), np.full((1, 3), 7.0)
    forecast.hear(Reports(np.zeros((1, 3)), 80 + caused, caused))
    forecast.hear(Reports(np.array([[9.0, 0, 9]]), np.array([[4, 80, 4]]) + caused, caused))
    np.testing.assert_allclose(forecast.present_null_depth, [[80 / 4, 1, 1]])
