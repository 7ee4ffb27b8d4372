"""What the paper says of Scenario A. It says it in words, so the limits are our reading of them."""

from itertools import product

from dvsinr.paper.sweep_results import SweepResults
from dvsinr.paper.sweeps import BY_TERMINALS, TERMINALS
from dvsinr.paper.verdicts import Claim, Readings, average, percent

COORDINATING = ("cvsinr", "dvsinr", "coordinated-zf")
RATE = " bit/s/Hz"


def _cvsinr_over_optimum(runs: SweepResults) -> Readings:
    for snr, k in product((runs.low, runs.high), runs.with_optimum()):
        yield percent(
            f"{k} terminals, {snr} dB", runs.a("cvsinr", snr, k), runs.a("optimal", snr, k)
        )


def _catching_up(runs: SweepResults) -> Readings:
    if len(counts := runs.with_optimum()) > 1:
        ends = counts[0], counts[-1]
        for snr in (runs.low, runs.high):
            few, many = (runs.a("cvsinr", snr, k) / runs.a("optimal", snr, k) for k in ends)
            yield average(f"{ends[0]} to {ends[1]} terminals, {snr} dB", 100 * (many - few))


def _distributed_over_centralised(runs: SweepResults) -> Readings:
    k = runs.values(BY_TERMINALS, TERMINALS)[-1]
    for name in ("dvsinr", "coordinated-zf"):
        yield percent(
            f"{name}, {k} terminals", runs.a(name, runs.high, k), runs.a("cvsinr", runs.high, k)
        )


def _over_single_cell(runs: SweepResults) -> Readings:
    for name, snr, k in product(
        COORDINATING, (runs.low, runs.high), runs.values(BY_TERMINALS, TERMINALS)
    ):
        place = f"{name}, {k} terminals, {snr} dB"
        yield percent(place, runs.a(name, snr, k), runs.a("single-cell", snr, k))


def _growth_of_lead(runs: SweepResults, leader: str, follower: str, k: int) -> Readings:
    low, high = (runs.a(leader, snr, k) - runs.a(follower, snr, k) for snr in (runs.low, runs.high))
    yield average(f"{leader}, {k} terminals", high - low)


def _growth_over_single_cell(runs: SweepResults) -> Readings:
    for name, k in product(COORDINATING, runs.values(BY_TERMINALS, TERMINALS)):
        yield from _growth_of_lead(runs, name, "single-cell", k)


def _at_four(runs: SweepResults, names: list[str], other: str, levels: list[int]) -> Readings:
    for name, snr in product(names, levels):
        yield percent(f"{name}, {snr} dB", runs.a(name, snr, 4), runs.a(other, snr, 4))


CLAIMS = [
    Claim(
        "A1",
        "CVSINR is close to the optimum.",
        "cvsinr over optimal, wherever that is computable",
        "a-terminals",
        _cvsinr_over_optimum,
        at_least=90,
    ),
    Claim(
        "A2",
        "It comes closer with more terminals.",
        "Rise in that share, from the fewest terminals to the most computable",
        "a-terminals",
        _catching_up,
        at_least=0,
        unit=" points",
    ),
    Claim(
        "A3",
        "With many terminals, the distributed strategies reach about half the centralised rate.",
        "dvsinr and coordinated-zf over cvsinr, at the most terminals and high power",
        "a-terminals",
        _distributed_over_centralised,
        at_least=40,
        at_most=60,
    ),
    Claim(
        "A4",
        "Every coordinating strategy beats single-cell processing.",
        "cvsinr, dvsinr and coordinated-zf over single-cell, everywhere",
        "a-terminals",
        _over_single_cell,
        at_least=100,
    ),
    Claim(
        "A5",
        "Their lead grows with the power.",
        "Growth of each one's lead over single-cell, from low to high power",
        "a-terminals",
        _growth_over_single_cell,
        at_least=0,
        unit=RATE,
    ),
    Claim(
        "A6",
        "With four terminals and high power, CVSINR is very close to the optimum.",
        "cvsinr over optimal at high power",
        "a-terminal-rates",
        lambda runs: _at_four(runs, ["cvsinr"], "optimal", [runs.high]),
        at_least=95,
    ),
    Claim(
        "A7",
        "DVSINR falls further behind the optimum as the power grows.",
        "Growth of optimal's lead over dvsinr, from low to high power",
        "a-terminal-rates",
        lambda runs: _growth_of_lead(runs, "optimal", "dvsinr", 4),
        at_least=0,
        unit=RATE,
    ),
    Claim(
        "A8",
        "DVSINR is close to the optimum under incoherent reception.",
        "dvsinr over optimal-incoherent, with four terminals",
        "a-terminal-rates",
        lambda runs: _at_four(runs, ["dvsinr"], "optimal-incoherent", [runs.low, runs.high]),
        at_least=90,
    ),
    Claim(
        "A9",
        "At high power, CVSINR and DVSINR are far better than single-cell processing.",
        "Each over single-cell, with four terminals at high power",
        "a-terminal-rates",
        lambda runs: _at_four(runs, ["cvsinr", "dvsinr"], "single-cell", [runs.high]),
        at_least=125,
    ),
    Claim(
        "A10",
        "Coordinated zero-forcing does poorly at low power.",
        "coordinated-zf over dvsinr, with four terminals at low power",
        "a-terminal-rates",
        lambda runs: _at_four(runs, ["coordinated-zf"], "dvsinr", [runs.low]),
        at_most=90,
    ),
    Claim(
        "A11",
        "It comes close to DVSINR at high power.",
        "The same at high power",
        "a-terminal-rates",
        lambda runs: _at_four(runs, ["coordinated-zf"], "dvsinr", [runs.high]),
        at_least=90,
    ),
]
