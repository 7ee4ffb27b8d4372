"""The report on a single run, and its overview for a notebook."""

import shlex
from pathlib import Path

import tomli_w

from channel_server.results import SCENARIO_FILE, TOO_FEW_FILES, describe_fault
from dvsinr.reports.chart import Chart
from dvsinr.reports.labels import counted, strategy_label
from dvsinr.reports.overview import Overview
from dvsinr.reports.page import Code, Page, Section
from dvsinr.reports.run.charts import backhaul_chart, rate_chart, schedule_chart, throughput_chart
from dvsinr.reports.run.network_map import map_chart
from dvsinr.reports.run.tables import alerts, backhaul_table, link_tables, result_table
from dvsinr.reports.table import Table
from dvsinr.runs.record import RunRecord

_FAULTS_SHOWN = 200


def write_run_report(folder: Path) -> Path:
    run = RunRecord.read(folder)
    outside = run.summary.get("outside_stations", ())
    flags = ["--station={station}={program}".format(**each) for each in outside]
    command = shlex.join(["dvsinr", "run", str(folder / SCENARIO_FILE), *flags])
    scenario = Code(tomli_w.dumps(run.scenario), "The scenario, with every default")
    sections = [*_figures(run), Section("To repeat it", [Code(command), scenario])]
    lead = [_sizes(run)]
    if run.network:
        lead.append(f"Channels: {run.network['channels']}.")
    return Page(_title(run), lead, sections, run.summary["versions"], alerts(run)).write(folder)


def run_overview(run: RunRecord) -> Overview:
    """The main chart is the user throughput under file traffic, and else the rate over time."""
    blocks = [block for section in _figures(run) for block in section.blocks]
    charts = [block for block in blocks if isinstance(block, Chart)]
    charts.sort(key=lambda chart: chart.name not in ("user-throughput", "rate-over-time"))
    table = result_table(run) if charts else None
    complete = run.summary["status"] == "complete"
    return Overview(_title(run), _sizes(run), alerts(run), table, [], charts, complete)


def _title(run: RunRecord) -> str:
    faults = ", with faults" * bool(run.summary["faults"])
    return f"Run of {strategy_label(run.summary['strategy'])}: {run.summary['status']}{faults}"


def _sizes(run: RunRecord) -> str:
    summary, counts = run.summary, run.scenario["network"]
    sizes = [counted(counts[f"{noun}s"], noun) for noun in ("station", "terminal", "subcarrier")]
    return f"{', '.join(sizes)}, {counted(summary['slots'], 'slot')}; seed {summary['seed']}."


def _throughput(run: RunRecord) -> Chart | str:
    too_few = run.summary["traffic"]["throughput_mbps"]["p5"] is None
    return TOO_FEW_FILES if too_few else throughput_chart(run)


def _figures(run: RunRecord) -> list[Section]:
    if not run.summary["slots"]:
        return []
    summary, drawn = run.summary, map_chart(run)
    traffic = summary["backhaul"]["messages"]
    faults = [[describe_fault(fault)] for fault in summary["faults"][:_FAULTS_SHOWN]]
    more = f"The first {_FAULTS_SHOWN}; summary.json has all." * (len(faults) == _FAULTS_SHOWN)
    return [
        Section("Result", [result_table(run)]),
        *([Section("User throughput", [_throughput(run)])] if "traffic" in summary else []),
        Section("Network", [drawn or "These channels come with no positions, so there is no map."]),
        Section("Rates", [rate_chart(run), *([schedule_chart(run)] if len(run.activity) else [])]),
        Section(
            "Backhaul",
            [
                *(
                    [backhaul_chart(run), backhaul_table(run)]
                    if traffic
                    else ["No message was sent."]
                ),
                *link_tables(run),
            ],
        ),
        Section("Faults", [Table(["What was down"], faults, caption=more) if faults else "None."]),
    ]
