import numpy as np
import pytest

from multicell import MeanSquareError, Rate, SymbolErrorRate, waterfill
from multicell.local.waterfilling import drop_below

QUALITIES = [Rate(), MeanSquareError(), *(SymbolErrorRate(m, 4) for m in ("pam", "psk", "qam"))]


@pytest.mark.parametrize("quality", QUALITIES)
def test_waterfilling_equalises_marginal_quality_of_active_streams(quality):
    random = np.random.default_rng(1)
    gains, weights = random.exponential(size=(6, 5)), random.uniform(0.2, 2, 5)
    powers = waterfill(gains, weights, 12, quality)
    step = 1e-6
    marginal = weights * (quality(gains * (powers + step)) - quality(gains * (powers - step)))
    active = powers > 0
    assert powers.sum() == pytest.approx(12, rel=1e-12)
    assert 1 < active.sum() < active.size
    assert marginal[active] == pytest.approx(marginal[active].mean(), rel=1e-6)
    assert (marginal[~active] < marginal[active].min()).all()


@pytest.mark.parametrize("quality", QUALITIES)
@pytest.mark.parametrize("gain", [1e-14, 1e12])
def test_waterfilling_spends_the_budget_at_any_snr(quality, gain):
    powers = waterfill(gain * np.array([1, 2, 0.0]), np.ones(3), 1, quality)
    assert powers.sum() == pytest.approx(1, rel=1e-12)
    assert powers[2] == 0


def test_threshold_hands_freed_power_to_the_rest_in_proportion():
    drop_below(powers := np.array([6, 3, 1.0]), 2)
    assert powers == pytest.approx([20 / 3, 10 / 3, 0])


@pytest.mark.parametrize(
    ("quality", "at_three"),
    [
        (Rate(), 2),
        (MeanSquareError(), -1 / 4),
        (SymbolErrorRate("pam", 2), -np.exp(-3) / 2),
        (SymbolErrorRate("psk", 4), -0.75 * np.exp(-1.5)),
        (SymbolErrorRate("qam", 16), -15 / 16 * np.exp(-0.3)),
    ],
)
def test_quality_functions_have_their_closed_forms_slopes_and_inverses(quality, at_three):
    three = np.array(3.0)
    assert quality(three) == pytest.approx(at_three)
    assert quality.gain(three) == pytest.approx(at_three - quality(np.array(0.0)))
    assert quality.slope(three) == pytest.approx(
        (quality(three + 1e-6) - at_three) / 1e-6, rel=1e-4
    )
    assert quality.sinr_for(quality.gain(three)) == pytest.approx(3)
