"""The commands that read a folder of results."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from channel_server import ScenarioError

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The results of a run or a study.")]


def report(folder: Folder) -> None:
    """Draw a folder's results, finished or not, as report.html and figures."""
    match _kind(folder):
        case "run":
            from dvsinr.reports.run.page import write_run_report

            print(write_run_report(folder))
        case "study":
            from dvsinr.reports.study.page import write_study_report
            from dvsinr.studies.results.findings import Findings

            print(write_study_report(Findings.read(folder), folder))
        case "reproduction":
            from dvsinr.paper.page import write_paper_report
            from dvsinr.paper.sweep_results import SweepResults

            print(write_paper_report(SweepResults.read(folder), folder))


def export(
    folder: Folder,
    to: Annotated[
        Path,
        typer.Option(metavar="FILE.mat", help="The file to write. It appears whole or not at all."),
    ],
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace that file, if it is an earlier export.")
    ] = False,
    no_trace: Annotated[bool, typer.Option("--no-trace", help="Leave out a run's trace.")] = False,
) -> None:
    """Write a folder's results as one file for MATLAB and Octave."""
    from channel_server.results import MANIFEST_FILE, tell
    from dvsinr.export.mat_file import check_target

    kind = _kind(folder)
    check_target(to, overwrite=overwrite)
    match kind:
        case "run":
            from dvsinr.export.run import export_run

            warnings = export_run(folder, to, with_trace=not no_trace)
        case "study":
            from dvsinr.export.study import export_study

            warnings = export_study(folder, to)
        case "reproduction":
            studies = sorted(f"\n  {path.parent}" for path in folder.rglob(MANIFEST_FILE))
            raise ScenarioError(f"{folder} holds several studies. Export one:{''.join(studies)}")
    for warning in warnings:
        tell(warning)
    print(to)


def _kind(folder: Path) -> Literal["run", "study", "reproduction"]:
    from channel_server.results import MANIFEST_FILE, REPRODUCTION_FILE, SLOTS_FILE, SUMMARY_FILE

    if (folder / SUMMARY_FILE).exists() or (folder / SLOTS_FILE).exists():
        return "run"
    if (folder / MANIFEST_FILE).exists():
        return "study"
    if (folder / REPRODUCTION_FILE).exists():
        return "reproduction"
    fault = "holds no results" if folder.is_dir() else "is not a folder"
    raise ScenarioError(f"{folder} {fault}. Give the --out of a run or of a study.")
