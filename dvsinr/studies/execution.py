"""Takes a vetted study to its results: claims the folder, and runs what is still to do."""

from contextlib import closing, nullcontext
from pathlib import Path

from channel_server import ScenarioError
from channel_server.results import RUN_FILES, claim_folder, progress, write_scenario
from dvsinr.reports.files import MEANS_FILE, VERDICTS_FILE, remove_report
from dvsinr.studies.design.grid import Row
from dvsinr.studies.design.validation import Vetted
from dvsinr.studies.results.manifest import MANIFEST_FILE, Manifest
from dvsinr.studies.results.results_csv import RESULTS_FILE, Journal, read_rows
from dvsinr.studies.results.study import Findings
from dvsinr.studies.workers.executors import Executor
from dvsinr.studies.workers.job import Job

REPRODUCTION_FILE = "reproduction.toml"
STUDY_FILES = (
    RESULTS_FILE,
    MANIFEST_FILE,
    REPRODUCTION_FILE,
    MEANS_FILE,
    VERDICTS_FILE,
    *RUN_FILES,
)


def check_flags(out: Path | None, *, resume: bool, overwrite: bool) -> None:
    if resume and overwrite:
        raise ScenarioError("give --resume or --overwrite, but not both.")
    if resume and out is None:
        raise ScenarioError("--resume needs --out, with the folder of the study to go on with.")


def earlier_rows(folder: Path | None, manifest: Manifest) -> list[Row] | None:
    """What a resumed study keeps, or None if there is none in `folder`. Failed runs go again."""
    if folder is None or not (folder / MANIFEST_FILE).exists():
        return None
    earlier = Findings.read(folder)
    if change := next(manifest.changes_since(earlier.manifest), None):
        raise ScenarioError(
            f"cannot resume the study in {folder}: {change}. Undo that, or choose another --out."
        )
    return [row for row in earlier.rows if row["status"] == "complete"]


def claim_study_folder(out: Path | None, *, overwrite: bool, more: tuple[str, ...] = ()) -> Path:
    held = out and any((out / name).exists() for name in (MANIFEST_FILE, REPRODUCTION_FILE))
    if held and not overwrite:
        raise ScenarioError(
            f"{out} already holds results. Choose another --out, or give --resume or --overwrite."
        )
    return claim_folder(out, overwrite=overwrite, files=(*STUDY_FILES, *more))


def set_out(manifest: Manifest, folder: Path, kept: list[Row]) -> None:
    """Make `folder` that of an unfinished study, with only the rows that are kept."""
    remove_report(folder)
    manifest.write(folder)
    write_scenario(folder, manifest.design.keys)
    Journal(folder, manifest.design, kept).sort()


def conduct(vetted: Vetted, folder: Path, executor: Executor, label: str | None) -> Findings:
    """Run what the folder lacks, and write each row as it comes.

    Args:
        label: for the progress on standard error, or None to show none.
    """
    design, runs = vetted.design, []
    journal = Journal(folder, design, read_rows(folder, design))
    for run in design.runs():
        if objection := vetted.unfit.get(design.name(run)[:-1]):
            journal.add(run | {"status": "skipped", "note": objection})
        elif run not in journal:
            runs.append(run)
    jobs = [Job(design.scenario(run), vetted.plugins) for run in runs]
    bar = progress(label, len(jobs), "run") if label and jobs else nullcontext()
    with bar as advance, closing(executor.run(jobs, vetted.luggage)) as finished:
        for done, (index, figures) in enumerate(finished, 1):
            journal.add(runs[index] | figures)
            if advance:
                advance(done)
    journal.sort()
    return Findings.read(folder)


def resuming_advice(folder: Path) -> str:
    return f"The finished runs are kept. To go on, repeat the command with --resume --out {folder}"
