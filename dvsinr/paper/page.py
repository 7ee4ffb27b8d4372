"""The report on a reproduction: the verdicts, and the figures behind them."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

from channel_server.results import VERDICTS_FILE, write_whole
from dvsinr.paper import charts, claims_a, claims_b
from dvsinr.paper.sweep_results import SweepResults
from dvsinr.paper.sweeps import BY_PHASE_ERROR, BY_SNR, BY_TERMINALS, sweep_folder
from dvsinr.paper.verdicts import Verdict
from dvsinr.reports.chart import Chart
from dvsinr.reports.page import Code, Page, Section
from dvsinr.reports.study.page import write_means
from dvsinr.reports.study.tables import alerts, means_table, notes
from dvsinr.reports.table import Table
from dvsinr.studies.results.csv_files import csv_text

CAVEAT = (
    "The paper's measurements from Stockholm are not public, so shapes and rankings can be "
    "compared with it, and values cannot."
)
_METHOD = (
    "The paper's low and high power, 0 and 20 dBm, can be read in two ways. It describes low-SNR "
    "behaviour at 0 dBm, which suggests mean SNRs of 0 and 20 dB. But its stated noise and path "
    "losses give 46 dB or more there, so the literal reading is 46 and 66 dB. The mean is in dB, "
    "over terminals, from one antenna of the strongest station. Each scenario's noise is set so "
    "that network.power_dbm reads as that SNR."
)
_LIMITS = (
    "The paper makes its claims in words, and the limits are our reading of them. Rates are "
    "weighted sums, unless a terminal is named. ± is half the 95% confidence interval over drops."
)


def verdicts(runs: SweepResults) -> list[Verdict]:
    return [Verdict.on(claim, runs) for claim in (*claims_a.CLAIMS, *claims_b.CLAIMS)]


def verdict_lines(readings: list[SweepResults]) -> str:
    """For the terminal: each claim, with a line for each reading."""
    found, lines = [verdicts(runs) for runs in readings], []
    for on_claim in zip(*found, strict=True):
        lines.append(f"{on_claim[0].claim.name:<4}{on_claim[0].claim.statement}")
        lines += (
            f"    {_levels(runs):<14}{each.outcome:<11}{each.finding}"
            for runs, each in zip(readings, on_claim, strict=True)
        )
    tallies = map(_tally, readings, found)
    return "\n".join([*lines, "", *tallies, CAVEAT, *_alerts(readings)])


def write_paper_report(readings: list[SweepResults], folder: Path) -> Path:
    found, first = [verdicts(runs) for runs in readings], readings[0].sweeps[BY_TERMINALS].manifest
    sections, means = [], []
    for runs, its_verdicts in zip(readings, found, strict=True):
        rows = [row for each in its_verdicts for row in _rows(each)]
        write_whole(folder / runs.reading / VERDICTS_FILE, csv_text(rows))
        a, b = charts.scenario_a(runs), charts.scenario_b(runs)
        for title, name, drawn in [
            ("Scenario A: terminals at random places", BY_TERMINALS, a),
            ("Scenario B: four terminals at given places", BY_SNR, b[:2]),
            ("Scenario B with phase errors", BY_PHASE_ERROR, b[2:]),
        ]:
            heading = f"{title}, with the paper's powers as {_levels(runs)}"
            sections.append(_section(heading, runs, name, drawn, its_verdicts))
            place, findings = sweep_folder(runs.reading, name), runs.sweeps[name]
            write_means(findings, folder / place)
            means.append(Section(f"Means of {place}", [means_table(findings), *notes(findings)]))
    channels = first.reading.splitlines()[0].partition("; terminals start")[0]
    tallies = " ".join(map(_tally, readings, found))
    return Page(
        "The paper's figures and claims",
        [f"{tallies} Channels: {channels}.", CAVEAT, _METHOD, _LIMITS],
        [
            Section("Verdicts", [_overview(readings, found)]),
            *sections,
            Section("To repeat it all", [Code(readings[0].command)]),
            *means,
        ],
        first.versions,
        _alerts(readings),
    ).write(folder)


def _levels(runs: SweepResults) -> str:
    return f"{runs.low} and {runs.high} dB"


def _overview(readings: list[SweepResults], found: list[list[Verdict]]) -> Table:
    rows = [
        [on_claim[0].claim.name, on_claim[0].claim.statement, *(v.outcome for v in on_claim)]
        for on_claim in zip(*found, strict=True)
    ]
    headings = ["", "Claim", *(f"At {_levels(runs)}" for runs in readings)]
    return Table(headings, rows, range(len(headings)), verdicts=range(2, len(headings)))


def _section(
    title: str, runs: SweepResults, sweep: str, drawn: list[Chart], found: list[Verdict]
) -> Section:
    blocks: list[Chart | Table | Code | str] = []
    for chart in drawn:
        rows = [
            [each.claim.name, each.claim.statement, each.outcome, each.claim.test, each.finding]
            for each in found
            if each.claim.figure == chart.name
        ]
        blocks += [
            replace(chart, name="-".join(filter(None, [runs.reading, chart.name]))),
            Table(["", "Claim", "Verdict", "Test", "Found"], rows, range(5), verdicts=[2]),
        ]
    blocks += [
        "The sweep behind this, to run or to change:",
        Code(runs.sweeps[sweep].manifest.command),
    ]
    return Section(title, blocks)


def _rows(verdict: Verdict) -> list[dict[str, object]]:
    """A row of verdicts.csv for each reading."""
    claim = verdict.claim
    head = {"claim": claim.name, "statement": claim.statement, "verdict": verdict.outcome}
    head |= {"test": claim.test, "figure": claim.figure, "unit": claim.unit.strip()}
    return [
        {**head, "point": place, "value": value, "ci95": margin}
        for place, (value, margin) in verdict.readings
    ] or [{**head}]


def _tally(runs: SweepResults, found: list[Verdict]) -> str:
    counts = Counter(each.outcome for each in found)
    untested = f", and {counts['not tested']} could not be tested" * bool(counts["not tested"])
    return (
        f"At {_levels(runs)}, {counts['holds']} of {len(found)} claims held and "
        f"{counts['fails']} failed{untested}."
    )


def _alerts(readings: list[SweepResults]) -> list[str]:
    return [
        f"{sweep_folder(runs.reading, name)}: {text}"
        for runs in readings
        for name, findings in runs.sweeps.items()
        for text in (*alerts(findings), *findings.manifest.doubts)
        # The sweeps set the SNR themselves, so it says nothing about how a file was read.
        if not text.startswith("a median SNR")
    ]
