"""The report on a comparison or a sweep."""

from pathlib import Path

import tomli_w

from channel_server.results import write_whole
from dvsinr.reports.labels import counted
from dvsinr.reports.page import Code, Page, Section
from dvsinr.reports.study.charts import study_charts
from dvsinr.reports.study.own_settings import trials_table
from dvsinr.reports.study.tables import alerts, means_table, notes
from dvsinr.studies.results.csv_files import csv_text
from dvsinr.studies.results.folder import MEANS_FILE
from dvsinr.studies.results.study import Findings


def write_study_report(findings: Findings, folder: Path) -> Path:
    """means.csv, the figures and the page."""
    manifest, design = findings.manifest, findings.manifest.design
    write_means(findings, folder)
    strategies = design.vary["strategy"]
    subject = strategies[0] if len(strategies) == 1 else f"{len(strategies)} strategies"
    title = f"{subject} over {' and '.join(design.varied)}" if design.varied else subject
    lead = [
        f"{counted(len(findings.groups), 'variant')} on {counted(len(design.seeds), 'drop')}. "
        "Within a drop, all variants draw their channels from the same seed.",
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
    doubts = [f"Warning: {doubt}" for doubt in manifest.doubts]
    heading = f"{'Sweep' if design.varied else 'Comparison'} of {title}"
    return Page(heading, lead, sections, manifest.versions, alerts(findings) + doubts).write(folder)


def write_means(findings: Findings, folder: Path) -> None:
    write_whole(folder / MEANS_FILE, csv_text(findings.means))


def reading_text(reading: str) -> str:
    return ". ".join(reading.splitlines()) + "."
