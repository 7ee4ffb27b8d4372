import math

import pytest

from dvsinr.paper import claims_a, claims_b
from dvsinr.paper.page import verdicts
from dvsinr.paper.sweep_results import SweepResults
from dvsinr.paper.sweeps import (
    BY_PHASE_ERROR,
    BY_SNR,
    BY_TERMINALS,
    PHASE_ERROR,
    SNR,
    STRATEGIES,
    TERMINALS,
)
from dvsinr.paper.verdicts import Claim, Reading, Verdict
from dvsinr.studies.design.grid import Design
from dvsinr.studies.results.estimates import Estimate
from dvsinr.studies.results.findings import Findings
from dvsinr.studies.results.manifest import Manifest

NAMES = [claim.name for claim in (*claims_a.CLAIMS, *claims_b.CLAIMS)]


def as_the_paper_says(strategy, snr=20, terminals=4, error=0):
    """Invented rates with the paper's shapes: streams × log2(1 + SNR × an array gain)."""
    streams = min(terminals, 8 if strategy in ("optimal", "cvsinr") else 4)
    gain = {"optimal": 4, "cvsinr": 4 - 1 / terminals, "optimal-incoherent": 2.2, "dvsinr": 2}
    sinr = 10 ** (snr / 10) * gain.get(strategy, 1.4)
    if strategy == "single-cell":
        sinr = 1 / (1 / sinr + 0.2)
    loss = {"optimal": 0.01, "cvsinr": 0.01, "optimal-incoherent": 0.0002}.get(strategy, 0)
    rate = streams * math.log2(1 + sinr) * (1 - loss * error)
    shares = [0.1, 0.3, 0.3, 0.3] if strategy == "dvsinr" else [0.25] * 4
    return rate, [rate * share for share in shares]


def results(rates):
    def findings(vary):
        design, rows = Design.of(None, {}, {"strategy": STRATEGIES} | vary, 2), []
        for run in design.runs():
            place = run.get(SNR, 20), run.get(TERMINALS, 4), run.get(PHASE_ERROR, 0)
            if run["strategy"].startswith("optimal") and place[1] > 8:
                rows.append(run | {"status": "skipped"})
            elif found := rates(run["strategy"], *place):
                figures = dict(zip(["weighted_sum_rate", "terminal_rates"], found, strict=True))
                rows.append(run | figures | {"status": "complete"})
        return Findings(Manifest(design, "", "", [], {}, {}, {}), rows)

    sweeps = {
        BY_TERMINALS: findings({SNR: [0, 20], TERMINALS: [2, 4, 16]}),
        BY_SNR: findings({SNR: [0, 10, 20, 40, 50]}),
        BY_PHASE_ERROR: findings({PHASE_ERROR: [0, 40]}),
    }
    return SweepResults(sweeps, "", [13, 21, 1, 12])


def outcomes(rates):
    return {verdict.claim.name: verdict.outcome for verdict in verdicts(results(rates))}


def test_every_claim_holds_on_rates_that_are_as_the_paper_says():
    assert outcomes(as_the_paper_says) == dict.fromkeys(NAMES, "holds")


# For each claim, a strategy whose rates are scaled so that it is untrue.
SPOILERS = {
    "A1": ("cvsinr", lambda snr, k, error: 0.89 if (snr, k) == (0, 2) else 1),
    "A2": ("cvsinr", lambda snr, k, error: 0.95 if k == 4 else 1),
    "A3": ("dvsinr", lambda snr, k, error: 1.5 if k == 16 else 1),
    "A4": ("coordinated-zf", lambda snr, k, error: 0.5 if (snr, k) == (0, 16) else 1),
    "A5": ("cvsinr", lambda snr, k, error: 9 if (snr, k) == (0, 2) else 1),
    "A6": ("cvsinr", lambda snr, k, error: 0.94),
    "A7": ("dvsinr", lambda snr, k, error: 1.1 if snr == 20 else 1),
    "A8": ("optimal-incoherent", lambda snr, k, error: 1.1),
    "A9": ("single-cell", lambda snr, k, error: 2.5),
    "A10": ("coordinated-zf", lambda snr, k, error: 1.2),
    "A11": ("coordinated-zf", lambda snr, k, error: 0.9),
    "B1": ("cvsinr", lambda snr, k, error: 0.89 if snr == 50 else 1),
    "B2": ("dvsinr", lambda snr, k, error: 1.05),
    "B3": ("dvsinr", lambda snr, k, error: 0.75),
    "B4": ("single-cell", lambda snr, k, error: 1.2 if snr == 50 else 1),
    "B5": ("dvsinr", lambda snr, k, error: 0.8),
    "B6": ("dvsinr", lambda snr, k, error: 0.3),
    "B7": ("dvsinr", lambda snr, k, error: 2),
    "B8": ("cvsinr", lambda snr, k, error: 1.5 if error else 1),
    "B9": ("coordinated-zf", lambda snr, k, error: 0.98 if error else 1),
    "B10": ("optimal-incoherent", lambda snr, k, error: 1.02 if error else 1),
}


@pytest.mark.parametrize("name", NAMES)
def test_every_claim_can_fail(name):
    spoilt, factor = SPOILERS[name]

    def rates(strategy, *place):
        scale = factor(*place) if strategy == spoilt else 1
        total, each = as_the_paper_says(strategy, *place)
        return scale * total, [scale * rate for rate in each]

    assert outcomes(rates)[name] == "fails"


def test_without_runs_no_claim_is_passed_or_failed():
    assert set(outcomes(lambda *_: None).values()) == {"not tested"}


def test_a_terminal_that_only_coordination_serves_gains_from_it():
    def rates(strategy, *place):
        total, each = as_the_paper_says(strategy, *place)
        return total, [0 if (strategy, k) == ("single-cell", 2) else r for k, r in enumerate(each)]

    (verdict,) = [v for v in verdicts(results(rates)) if v.claim.name == "B6"]
    assert verdict.outcome == "holds"
    assert verdict.finding.startswith("inf%")


def test_the_power_offset_is_the_ratio_of_the_array_gains():
    (verdict,) = [v for v in verdicts(results(as_the_paper_says)) if v.claim.name == "B5"]
    offsets = [reading.estimate.value for reading in verdict.readings]
    assert offsets == pytest.approx([10 * math.log10(4 / 2)] * 3, abs=0.05)


@pytest.mark.parametrize(
    ("estimates", "outcome", "narrow"),
    [
        ([(95, 1), (91, 2)], "holds", True),
        ([(95, 1), (91, math.nan)], "holds", False),
        ([(95, 9), (89, 2)], "fails", True),
        ([(80, 1), (89, 2)], "fails", False),
    ],
)
def test_a_verdict_that_sampling_error_could_turn_says_so(estimates, outcome, narrow):
    readings = [Reading("", Estimate(*each)) for each in estimates]
    verdict = Verdict(Claim("", "", "", "", list, at_least=90), readings)
    assert (verdict.outcome, "sampling error" in verdict.finding) == (outcome, narrow)
