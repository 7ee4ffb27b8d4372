"""Runs what a study's folder still lacks."""

from contextlib import closing, nullcontext
from pathlib import Path

from channel_server.results import progress
from dvsinr.studies.design.validation import ValidatedDesign
from dvsinr.studies.results.results_csv import ResultsFile, read_rows
from dvsinr.studies.results.study import Findings
from dvsinr.studies.workers.executors import Executor
from dvsinr.studies.workers.job import Job


def run_missing(
    validated: ValidatedDesign, folder: Path, executor: Executor, label: str | None
) -> Findings:
    """Each row is written as it comes.

    Args:
        label: for the progress on standard error, or None to show none.
    """
    design, runs = validated.design, []
    results = ResultsFile(folder, design, read_rows(folder, design))
    for run in design.runs():
        if objection := validated.unfit.get(design.name(run)[:-1]):
            results.add(run | {"status": "skipped", "note": objection})
        elif run not in results:
            runs.append(run)
    jobs = [Job(design.scenario(run), validated.plugins) for run in runs]
    bar = progress(label, len(jobs), "run") if label and jobs else nullcontext()
    with bar as advance, closing(executor.run(jobs, validated.inputs)) as finished:
        for done, (index, figures) in enumerate(finished, 1):
            results.add(runs[index] | figures)
            if advance:
                advance(done)
    results.sort()
    return Findings.read(folder)
