"""The folder for a study's results, and the files in it."""

from pathlib import Path

from channel_server import ScenarioError
from channel_server.results import (
    REPORT_FILE,
    RUN_FILES,
    claim_folder,
    remove_figures,
    write_scenario,
)
from dvsinr.studies.design.tuning import Trials
from dvsinr.studies.results.manifest import MANIFEST_FILE, Manifest
from dvsinr.studies.results.results_csv import RESULTS_FILE, TUNING_FILE, ResultsFile
from dvsinr.studies.results.study import Findings

MEANS_FILE = "means.csv"
VERDICTS_FILE = "verdicts.csv"
REPRODUCTION_FILE = "reproduction.toml"
STUDY_FILES = (
    RESULTS_FILE,
    TUNING_FILE,
    MANIFEST_FILE,
    REPRODUCTION_FILE,
    MEANS_FILE,
    VERDICTS_FILE,
    *RUN_FILES,
)


def claim_study_folder(out: Path | None, *, overwrite: bool, more: tuple[str, ...] = ()) -> Path:
    held = out and any((out / name).exists() for name in (MANIFEST_FILE, REPRODUCTION_FILE))
    if held and not overwrite:
        raise ScenarioError(
            f"{out} already holds results. Choose another --out, or give --resume or --overwrite."
        )
    return claim_folder(out, overwrite=overwrite, files=(*STUDY_FILES, *more))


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
    for name in (REPORT_FILE, MEANS_FILE, VERDICTS_FILE):
        (folder / name).unlink(missing_ok=True)
    remove_figures(folder)
