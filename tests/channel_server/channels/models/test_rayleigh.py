import numpy as np
import pytest
from scipy import integrate, special, stats

from channel_server.channels.fading import expected_rate

NETWORK = {"antennas": [1, 3], "terminals": 4, "subcarriers": 4096}


@pytest.fixture
def fading(source, slots):
    """Six slots, each link divided by the root of its stated gain."""
    opened = source(slot_correlation=0.8, network=NETWORK)
    gain = opened.long_term(0, 6, np.ones((2, 4))).gain
    return slots(opened, 6) / np.sqrt(gain.T[:, [0, 1, 1, 1]])


@pytest.mark.parametrize("slot", [0, 5])
def test_fading_is_circular_gaussian_with_the_stated_gain(slot, fading):
    values = fading[slot]
    np.testing.assert_allclose(np.mean(abs(values) ** 2, axis=0), 1, atol=0.06)
    assert stats.kstest(abs(values.ravel()) ** 2, "expon").pvalue > 1e-3
    assert stats.kstest(np.angle(values.ravel()), "uniform", (-np.pi, 2 * np.pi)).pvalue > 1e-3


def test_fading_decorrelates_geometrically_in_time(fading):
    correlation = np.mean(fading * fading[0].conj(), axis=(1, 2, 3))
    np.testing.assert_allclose(correlation, 0.8 ** np.arange(6), atol=0.015)


def test_no_two_coefficients_of_a_slot_share_their_phase_or_their_power(fading):
    for values in (fading[0].ravel(), abs(fading[0].ravel()) ** 2 - 1):
        at_every_lag = np.fft.ifft(abs(np.fft.fft(values)) ** 2) / values.size
        assert abs(at_every_lag[1:]).max() < 0.025


def test_a_correlation_of_one_is_static(source, slots):
    first, second = slots(source(slot_correlation=1), 2)
    np.testing.assert_array_equal(first, second)


def test_shadowing_is_normal_in_decibels(source):
    keys = {"drop": "uniform", "path_loss_exponent": 0, "gain_db": 128.1, "shadowing_db": 6}
    gain = source(**keys, network={"terminals": 1000}).long_term(0, 1, np.ones((2, 1000))).gain
    assert stats.kstest(10 * np.log10(gain.ravel()), "norm", (0, 6)).pvalue > 1e-3


def test_one_antenna_has_the_ergodic_capacity_of_the_exponential_integral():
    snr = np.logspace(-2, 12, 15)
    exact = np.exp(1 / snr) * special.exp1(1 / snr) / np.log(2)
    np.testing.assert_allclose(expected_rate(snr[None], [1]), exact, rtol=1e-4)


@pytest.mark.parametrize("antennas", [(2, 5), (1000, 900)])
def test_expected_rate_integrates_the_density_of_the_stronger_station(antennas):
    one, two = stats.gamma(antennas[0], scale=30), stats.gamma(antennas[1], scale=33)
    exact, _ = integrate.fixed_quad(
        lambda x: np.log2(1 + x) * (one.pdf(x) * two.cdf(x) + two.pdf(x) * one.cdf(x)),
        min(one.ppf(1e-12), two.ppf(1e-12)),
        max(one.isf(1e-12), two.isf(1e-12)),
        n=200,
    )
    assert expected_rate(np.array([[30.0], [33.0]]), antennas) == pytest.approx(exact, rel=1e-5)


def test_long_term_rate_is_the_mean_over_the_stream(source, slots):
    opened = source(network=NETWORK)
    scale = 1e12 * np.array([[1, 2, 3, 4], [9, 1, 1, 0.1]])
    power = abs(slots(opened, 1)[0]) ** 2
    best = np.maximum(scale[0] * power[..., 0], scale[1] * power[..., 1:].sum(axis=2))
    rate = opened.long_term(0, 1, scale).rate
    np.testing.assert_allclose(rate, np.log2(1 + best).mean(axis=0), atol=0.08)
