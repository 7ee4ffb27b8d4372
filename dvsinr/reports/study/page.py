"""The report on a comparison or a sweep, and its overview for a notebook."""

from pathlib import Path

import tomli_w

from channel_server.results import MEANS_FILE, write_whole
from dvsinr.reports.labels import counted, strategy_label
from dvsinr.reports.overview import Overview
from dvsinr.reports.page import Code, Page, Section
from dvsinr.reports.study.charts import study_charts
from dvsinr.reports.study.own_settings import trials_table
from dvsinr.reports.study.tables import alerts, doubts, means_table, notes
from dvsinr.studies.results.csv_files import csv_text
from dvsinr.studies.results.findings import Findings


def write_study_report(findings: Findings, folder: Path) -> Path:
    """means.csv, the figures and the page."""
    manifest, design = findings.manifest, findings.manifest.design
    write_means(findings, folder)
    lead = [
        f"{_sizes(findings)} Within a drop, all variants draw their channels from the same seed.",
        f"The first variant: {reading_text(manifest.reading)}",
    ]
    scenario = tomli_w.dumps(design.keys) or "# Every key has its default."
    sections = [
        Section("Figures", [*study_charts(findings)]),
        Section("Means", [means_table(findings), *notes(findings)]),
        *([Section("Tuning", [trials_table(findings)])] if findings.trials else []),
        Section(
            "To repeat it", [Code(manifest.command), Code(scenario, "The scenario, as it was")]
        ),
    ]
    cautions = alerts(findings) + doubts(findings)
    return Page(_title(findings), lead, sections, manifest.versions, cautions).write(folder)


def study_overview(findings: Findings) -> Overview:
    return Overview(
        _title(findings),
        _sizes(findings),
        alerts(findings) + doubts(findings),
        means_table(findings),
        notes(findings),
        study_charts(findings),
        findings.status == "complete",
    )


def write_means(findings: Findings, folder: Path) -> None:
    write_whole(folder / MEANS_FILE, csv_text(findings.means))


def reading_text(reading: str) -> str:
    return ". ".join(reading.splitlines()) + "."


def _title(findings: Findings) -> str:
    design = findings.manifest.design
    first, *others = design.vary["strategy"]
    subject = f"{1 + len(others)} strategies" if others else strategy_label(first)
    if design.varied:
        return f"Sweep of {subject} over {' and '.join(design.varied)}"
    return f"Comparison of {subject}"


def _sizes(findings: Findings) -> str:
    drops = counted(len(findings.manifest.design.seeds), "drop")
    return f"{counted(len(findings.groups), 'variant')} on {drops}."
