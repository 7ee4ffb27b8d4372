"""Runs the paper's sweeps, each into a folder of its own."""

from dataclasses import replace
from pathlib import Path

from channel_server import RunError
from channel_server.results import SCENARIO_FILE, tell
from dvsinr.paper.calibration import link_margins_db
from dvsinr.paper.sweep_results import SweepResults, write_reproduction
from dvsinr.paper.sweeps import BY_SNR, SNR_AT_0_DBM, ReproductionRequest
from dvsinr.studies.design.grid import command_line
from dvsinr.studies.design.validation import validate
from dvsinr.studies.execution import run_missing
from dvsinr.studies.results.folder import (
    REPRODUCTION_FILE,
    claim_study_folder,
    prepare_folder,
    remove_report,
)
from dvsinr.studies.results.manifest import Manifest
from dvsinr.studies.resuming import check_flags, earlier_runs, resuming_advice
from dvsinr.studies.workers.executors import open_executor


def reproduce(
    request: ReproductionRequest,
    out: Path | None = None,
    resume: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> tuple[list[SweepResults], Path]:
    """All the sweeps are checked before the first one runs."""
    check_flags(out, resume=resume, overwrite=overwrite)
    sweeps = {name: validate(design, None) for name, design in request.designs().items()}
    manifests = {name: Manifest.of(validated, "") for name, validated in sweeps.items()}
    resumed = out if resume and out and (out / REPRODUCTION_FILE).exists() else None
    kept = {name: earlier_runs(resumed and resumed / name, manifests[name]) for name in sweeps}
    with open_executor(sweeps[BY_SNR].plugins, workers, scheduler, False) as executor:
        folder = resumed or claim_study_folder(out, overwrite=overwrite)
        for reading in SNR_AT_0_DBM:
            remove_report(folder / reading)
        for name, validated in sweeps.items():
            if kept[name] is None:
                claim_study_folder(folder / name, overwrite=overwrite)
            scenario, design = str(folder / name / SCENARIO_FILE), validated.design
            command = command_line("sweep", scenario, {}, design.vary, len(design.seeds))
            prepare_folder(replace(manifests[name], command=command), folder / name, kept[name])
        write_reproduction(folder, request.command(), link_margins_db(sweeps[BY_SNR].design.keys))
        tell(sweeps[BY_SNR].reading.splitlines()[0])
        try:
            for name, validated in sweeps.items():
                run_missing(validated, folder / name, executor, name)
        except (KeyboardInterrupt, RunError):
            tell(resuming_advice(folder))
            raise
    return SweepResults.read(folder), folder
