"""Runs what a study's folder still lacks."""

from collections import defaultdict
from contextlib import closing, nullcontext
from dataclasses import replace
from pathlib import Path

from channel_server.results import progress
from dvsinr.studies.design.grid import Row
from dvsinr.studies.design.tuning import Trials
from dvsinr.studies.design.validation import ValidatedDesign
from dvsinr.studies.results.choice import choose, has_values
from dvsinr.studies.results.findings import Findings
from dvsinr.studies.results.manifest import Manifest
from dvsinr.studies.results.results_csv import ResultsFile, read_rows
from dvsinr.studies.workers.executors import Executor
from dvsinr.studies.workers.job import Job


def run_missing(
    validated: ValidatedDesign, folder: Path, executor: Executor, label: str | None
) -> Findings:
    """First the trials, if any key is tuned. Each row is written as it comes.

    Args:
        label: for the progress on standard error, or None to show none.
    """
    design, trials = validated.design, Trials.of_study(validated.design)
    if design.tune:
        tried = ResultsFile(folder, trials, read_rows(folder, trials))
        _run(validated, tried, trials.runs(), executor, label and "tuning")
    choices = choose(design, read_rows(folder, trials))
    chosen = {design.variant_name(choice.variant): choice for choice in choices}
    if design.tune:
        doubts = validated.doubts_about(choice.variant for choice in choices)
        replace(Manifest.read(folder), doubts=doubts).write(folder)
    # A trial that failed before, and ran again, may have changed a choice.
    kept = [r for r in read_rows(folder, design) if has_values(r, chosen[design.variant_name(r)])]
    runs = [run | chosen[design.variant_name(run)].variant for run in design.runs()]
    _run(validated, ResultsFile(folder, design, kept), runs, executor, label)
    return Findings.read(folder)


def _run(
    validated: ValidatedDesign,
    results: ResultsFile,
    runs: list[Row],
    executor: Executor,
    label: str | None,
) -> None:
    results.sort()
    alike = defaultdict(list)
    for run in (run for run in runs if run not in results):
        if objection := validated.objection(run):
            results.add(run | {"status": "skipped", "note": objection})
        else:
            alike[results.design.effective_name(run)].append(run)
    missing = list(alike.values())
    jobs = [Job(results.design.scenario(runs[0]), validated.plugins) for runs in missing]
    bar = progress(label, len(jobs), "run") if label and jobs else nullcontext()
    with bar as advance, closing(executor.run(jobs, validated.inputs)) as finished:
        for done, (index, figures) in enumerate(finished, 1):
            for run in missing[index]:
                results.add(run | figures)
            if advance:
                advance(done)
    results.sort()
