"""The report on a reproduction: the verdicts, and the figures behind them."""

from collections import Counter
from pathlib import Path

from channel_server.results import write_whole
from dvsinr.paper import charts, claims_a, claims_b
from dvsinr.paper.sweep_results import SweepResults
from dvsinr.paper.sweeps import BY_PHASE_ERROR, BY_SNR, BY_TERMINALS
from dvsinr.paper.verdicts import Verdict
from dvsinr.reports.chart import Chart
from dvsinr.reports.page import Code, Page, Section
from dvsinr.reports.study.page import write_means
from dvsinr.reports.study.tables import alerts, means_table, notes
from dvsinr.reports.table import Table
from dvsinr.studies.results.csv_files import csv_text
from dvsinr.studies.results.folder import VERDICTS_FILE

CAVEAT = (
    "The paper's measurements from Stockholm are not public, so shapes and rankings can be "
    "compared with it, and values cannot."
)
_METHOD = (
    "The paper's powers of 0 and 20 dBm stand here as mean SNRs of 0 and 20 dB: its stated noise "
    "and path losses would give 46 dB or more where it describes low-SNR behaviour. The mean is "
    "in dB, over terminals, from one antenna of the strongest station. Each scenario's noise is "
    "set so that network.power_dbm reads as that SNR."
)
_LIMITS = (
    "The paper makes its claims in words, and the limits are our reading of them. Rates are "
    "weighted sums, unless a terminal is named. ± is half the 95% confidence interval over drops."
)


def verdicts(runs: SweepResults) -> list[Verdict]:
    return [Verdict.on(claim, runs) for claim in (*claims_a.CLAIMS, *claims_b.CLAIMS)]


def verdict_lines(runs: SweepResults) -> str:
    """For the terminal."""
    found = verdicts(runs)
    lines = [
        f"{each.claim.name:<4}{each.outcome:<11}{each.claim.statement}\n{'':15}{each.finding}"
        for each in found
    ]
    return "\n".join([*lines, "", _tally(found), CAVEAT, *_alerts(runs)])


def write_paper_report(runs: SweepResults, folder: Path) -> Path:
    found, first = verdicts(runs), runs.sweeps[BY_TERMINALS].manifest
    write_whole(folder / VERDICTS_FILE, csv_text([row for each in found for row in _rows(each)]))
    for name, findings in runs.sweeps.items():
        write_means(findings, folder / name)
    a, b = charts.scenario_a(runs), charts.scenario_b(runs)
    parts = [
        ("Scenario A: terminals at random places", BY_TERMINALS, a),
        ("Scenario B: four terminals at given places", BY_SNR, b[:2]),
        ("Scenario B with phase errors", BY_PHASE_ERROR, b[2:]),
    ]
    channels = first.reading.splitlines()[0].partition("; terminals start")[0]
    return Page(
        "The paper's figures and claims",
        [f"{_tally(found)} Channels: {channels}.", CAVEAT, _METHOD, _LIMITS],
        [
            *(_section(title, runs, name, drawn, found) for title, name, drawn in parts),
            Section("To repeat it all", [Code(runs.command)]),
            *(
                Section(f"Means of {name}", [means_table(findings), *notes(findings)])
                for name, findings in runs.sweeps.items()
            ),
        ],
        first.versions,
        _alerts(runs),
    ).write(folder)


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
            chart,
            Table(["", "Claim", "Verdict", "Test", "Found"], rows, range(5), verdicts=2),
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


def _tally(found: list[Verdict]) -> str:
    counts = Counter(each.outcome for each in found)
    untested = f", and {counts['not tested']} could not be tested" * bool(counts["not tested"])
    return f"Of {len(found)} claims, {counts['holds']} held and {counts['fails']} failed{untested}."


def _alerts(runs: SweepResults) -> list[str]:
    return [
        f"{name}: {text}"
        for name, findings in runs.sweeps.items()
        for text in (*alerts(findings), *findings.manifest.doubts)
    ]
