"""The limits of docs/validation/calibration.md."""

import numpy as np
import pytest

from benchmarks.calibration import curves, references
from benchmarks.calibration.references import CASES, FULL_DROPS, SIONNA_FULL, full_gaps

# The curves of 2016 that V16.1 does not give. Sionna's curves hold these metrics.
CITY_MISSES = {
    "config1.coupling_gain_db",
    "config1.delay_spread_ns",
    "config1.zsa_deg",
    "config2.singular_2_db",
    "config2.singular_ratio_db",
}
OFFICE_MISSES = {
    "config1.delay_spread_ns",
    *(f"config1.{angle}_deg" for angle in ("asd", "zsd", "asa", "zsa")),
    "config2.singular_2_db",
    "config2.singular_ratio_db",
}


def misses(gaps):
    assert gaps
    return {metric: str(gap) for metric, gap in gaps.items() if not gap.within}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_large_scale_curves_lie_in_the_companies_range(shared, case):
    ours = curves.large_scale(case, references.LARGE_SCALE_DROPS)
    gaps = references.large_scale_gaps(references.read(shared, "large-scale"), case, ours)
    assert misses(gaps) == {}


@pytest.mark.slow
def test_channels_have_sionnas_gains_and_correlations(shared):
    reference = references.read(shared, "sionna")
    ours = curves.like_sionna(reference["cases"][0]["settings"], references.SIONNA_DROPS)
    assert misses(references.sionna_gaps(reference, ours)) == {}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_full_curves_lie_near_sionnas_and_the_companies_but_for_documented_misses(case, request):
    ours = curves.full(case, FULL_DROPS)
    assert misses(full_gaps(SIONNA_FULL, case, ours)) == {}
    # Only now, since Sionna's curves are in the repository and the companies' may be missing.
    companies = references.read(request.getfixturevalue("shared"), "full")
    missed = misses(full_gaps(companies, case, ours))
    assert missed.keys() <= (OFFICE_MISSES if "InH" in case else CITY_MISSES), missed


def test_circular_spread_is_the_least_over_all_shifts():
    random = np.random.default_rng(1)
    angle = random.normal(3, [0.1, 1, 4], (30, 3))
    power = random.dirichlet(np.ones(30), 3).T
    shifted = (angle + np.linspace(0, 2 * np.pi, 5000)[:, None, None]) % (2 * np.pi)
    centred = shifted - (power * shifted).sum(axis=1, keepdims=True)
    least = np.sqrt((power * centred**2).sum(axis=1)).min(axis=0)
    np.testing.assert_allclose(curves.circular_spread(angle, power), least)
