"""The folder for a study's results, and the files in it."""

from pathlib import Path

from channel_server.results import (
    MEANS_FILE,
    REPORT_FILE,
    VERDICTS_FILE,
    remove_own,
    write_scenario,
)
from dvsinr.studies.design.tuning import Trials
from dvsinr.studies.results.findings import Findings
from dvsinr.studies.results.manifest import Manifest
from dvsinr.studies.results.results_csv import ResultsFile


def prepare_folder(manifest: Manifest, folder: Path, kept: Findings | None) -> None:
    """Make `folder` that of an unfinished study, with only the rows that are kept."""
    remove_report(folder)
    manifest.write(folder)
    write_scenario(folder, manifest.design.keys)
    ResultsFile(folder, manifest.design, kept.rows if kept else []).sort()
    if manifest.design.tune:
        ResultsFile(folder, Trials.of_study(manifest.design), kept.trials if kept else []).sort()


def remove_report(folder: Path) -> None:
    """So that no figure of earlier results lies beside new ones."""
    remove_own(folder, (REPORT_FILE, MEANS_FILE, VERDICTS_FILE))
