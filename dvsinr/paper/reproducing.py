"""Runs the paper's sweeps, each into a folder of its own."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from channel_server import RunError
from channel_server.results import REPRODUCTION_FILE, SCENARIO_FILE, STUDY_FILES, hold_folder, tell
from dvsinr.paper.calibration import link_margins_db
from dvsinr.paper.sweep_results import SweepResults, write_reproduction
from dvsinr.paper.sweeps import BY_SNR, SNR_AT_0_DBM, ReproductionRequest
from dvsinr.studies.design.grid import command_line
from dvsinr.studies.design.validation import validate
from dvsinr.studies.execution import run_missing
from dvsinr.studies.results.folder import prepare_folder, remove_report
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
    inputs = [request.scenario, *(p for each in sweeps.values() for p in each.inputs.channels)]
    with ExitStack() as stack:

        def hold(place: Path | None, *, resume: bool) -> Path:
            return stack.enter_context(
                hold_folder(place, STUDY_FILES, overwrite=overwrite, resume=resume, inputs=inputs)
            )

        executor = stack.enter_context(
            open_executor(sweeps[BY_SNR].plugins, workers, scheduler, False)
        )
        folder = hold(out, resume=resumed is not None)
        for reading in SNR_AT_0_DBM:
            remove_report(folder / reading)
        for name, validated in sweeps.items():
            hold(folder / name, resume=kept[name] is not None)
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
