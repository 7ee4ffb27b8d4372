"""What the paper says of Scenario B. The limits are our reading of its words."""

import math

import numpy as np

from dvsinr.paper.sweep_results import SweepResults
from dvsinr.paper.sweeps import BY_PHASE_ERROR, BY_SNR, PHASE_ERROR, SNR
from dvsinr.paper.verdicts import Claim, Reading, Readings, average, percent
from dvsinr.studies.results.estimates import Estimate

DISTRIBUTED = ("dvsinr", "coordinated-zf")
# What four streams gain for each dB, at weights with a mean of 1.
FULL_SLOPE = 4 * math.log2(10) / 10


def _cvsinr_over_optimum(runs: SweepResults) -> Readings:
    for snr in runs.values(BY_SNR, SNR):
        yield percent(f"{snr} dB", runs.b("cvsinr", snr), runs.b("optimal", snr))


def _distributed_over_optimum(runs: SweepResults) -> Readings:
    for name in DISTRIBUTED:
        yield percent(name, runs.b(name, runs.high), runs.b("optimal", runs.high))


def _slopes(runs: SweepResults, *names: str) -> Readings:
    lower, upper = runs.values(BY_SNR, SNR)[-2:]
    for name in names:
        slope = (runs.b(name, upper) - runs.b(name, lower)) / (upper - lower)
        yield average(f"{name}, {lower} to {upper} dB", 100 * slope / FULL_SLOPE)


def _power_offset(runs: SweepResults) -> Readings:
    """How much less SNR the optimum needs for DVSINR's rate, between the points of its curve."""
    levels = runs.values(BY_SNR, SNR)
    optimum = [runs.b("optimal", snr).mean() for snr in levels]
    for snr in (level for level in levels if level >= runs.high):
        rate = runs.b("dvsinr", snr).mean()
        needed = math.nan if np.isnan(optimum).any() else np.interp(rate, optimum, levels)
        yield Reading(f"at {snr} dB", Estimate(snr - float(needed)))


def _between_cells(runs: SweepResults) -> Readings:
    k = int(np.argmin(runs.margins_db))
    rates = (runs.terminal(name, runs.high, k) for name in ("dvsinr", "single-cell"))
    yield percent(f"terminal {k}, with links {runs.margins_db[k]:.1f} dB apart", *rates)


def _greatest_loss(runs: SweepResults) -> Readings:
    readings = []
    for snr in (level for level in runs.values(BY_SNR, SNR) if level < runs.high):
        for k in range(len(runs.margins_db)):
            together, alone = (runs.terminal(name, snr, k) for name in ("dvsinr", "single-cell"))
            if alone.any():
                readings.append(percent(f"terminal {k}, {snr} dB", together, alone))
    # A missing value comes first, so that it leaves the claim untested.
    return sorted(readings, key=lambda each: np.nan_to_num(each.estimate.value, nan=-1))[:1]


def _kept_out_of_phase(runs: SweepResults, *names: str) -> Readings:
    most = runs.values(BY_PHASE_ERROR, PHASE_ERROR)[-1]
    for name in names:
        yield percent(f"{name}, {most}°", runs.out_of_phase(name, most), runs.out_of_phase(name, 0))


def _incoherent_lead_kept(runs: SweepResults) -> Readings:
    most = runs.values(BY_PHASE_ERROR, PHASE_ERROR)[-1]
    before, after = (
        runs.out_of_phase("optimal-incoherent", error) - runs.out_of_phase("dvsinr", error)
        for error in (0, most)
    )
    yield average(f"0° to {most}°", after - before)


CLAIMS = [
    Claim(
        "B1",
        "CVSINR is close to the optimum.",
        "cvsinr over optimal, at every SNR",
        "b-snr",
        _cvsinr_over_optimum,
        at_least=90,
    ),
    Claim(
        "B2",
        "The distributed strategies are clearly below it.",
        "dvsinr and coordinated-zf over optimal at high power",
        "b-snr",
        _distributed_over_optimum,
        at_most=90,
    ),
    Claim(
        "B3",
        "They still reach the full multiplexing gain.",
        "Their slope at the highest SNR, over that of four streams",
        "b-snr",
        lambda runs: _slopes(runs, *DISTRIBUTED),
        at_least=90,
    ),
    Claim(
        "B4",
        "Single-cell processing levels off.",
        "Its slope at the highest SNR, over that of four streams",
        "b-snr",
        lambda runs: _slopes(runs, "single-cell"),
        at_most=10,
    ),
    Claim(
        "B5",
        "DVSINR is no more than 5 to 10 dB behind the optimum.",
        "The SNR that optimal saves at dvsinr's rate, from high power on",
        "b-snr",
        _power_offset,
        at_most=10,
        unit=" dB",
    ),
    Claim(
        "B6",
        "A terminal with similar gains from both stations gains much from coordination.",
        "Its rate under dvsinr over single-cell at high power",
        "b-terminal-rates",
        _between_cells,
        at_least=125,
    ),
    Claim(
        "B7",
        "At low power, coordination costs some terminal rate.",
        "The lowest such ratio of any terminal, below high power",
        "b-terminal-rates",
        _greatest_loss,
        at_most=99,
    ),
    Claim(
        "B8",
        "The optimum and CVSINR are very sensitive to phase errors.",
        "The rate that each keeps at the largest error",
        "b-phase-error",
        lambda runs: _kept_out_of_phase(runs, "optimal", "cvsinr"),
        at_most=80,
    ),
    Claim(
        "B9",
        "DVSINR and coordinated zero-forcing are unaffected.",
        "The rate that each keeps at the largest error",
        "b-phase-error",
        lambda runs: _kept_out_of_phase(runs, *DISTRIBUTED),
        at_least=99,
        at_most=101,
    ),
    Claim(
        "B10",
        "Phase errors narrow the incoherent optimum's lead over them.",
        "The change in optimal-incoherent's lead over dvsinr",
        "b-phase-error",
        _incoherent_lead_kept,
        at_most=0,
        unit=" bit/s/Hz",
    ),
]
