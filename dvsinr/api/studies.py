"""`dvsinr.sweep` and `dvsinr.compare`."""

import os
import tempfile
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from channel_server.scenario import ScenarioSource
from dvsinr.api.study import Study
from dvsinr.runs.class_names import ClassNames
from dvsinr.runs.running import with_axes
from dvsinr.studies.request import Request
from dvsinr.studies.workers.job import OVERLOAD_NOTE


def sweep(
    scenario: ScenarioSource = None,
    *,
    vary: Mapping[str, Iterable[Any]],
    seeds: int = 1,
    tune: Mapping[str, Iterable[Any]] | None = None,
    tune_seeds: int = 5,
    channels: Any = None,
    axes: Sequence[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    in_process: bool = False,
    quiet: bool = False,
) -> Study:
    """Run every combination of the varied values, once for each seed. Returns a `Study`.

    A run that fails is a row with the status "failed", and a warning. A strategy that cannot take
    its problem, as the optimum cannot take a large one, has rows with the status "skipped".

    Args:
        scenario: a TOML file, or its keys as a dictionary; by default, every key's default.
        vary: the values of each dotted key, "strategy" among them. Wherever a strategy is named,
            its class will do.
        seeds: how many drops, counting on from the scenario's seed.
        tune: the values of each dotted key of which every variant is to have its own best.
        tune_seeds: on how many drops that is chosen. They are not among those reported.
        channels: a NumPy array of amplitude gains H of y = Hx, in place of a channel file.
        axes: the names of its axes, as in `channel.axes`.
        settings: dotted keys that override the scenario's, as `--set` does.
        out: a folder for the results, the report and its figures. By default none are kept.
        resume: whether to go on with the study in `out`.
        overwrite: whether to replace results that are already there.
        workers: how many local processes; by default one for each core.
        scheduler: the address of a Dask scheduler, to run on its cluster instead.
        in_process: True runs everything in this process, as a debugger needs.
        quiet: True shows no progress.

    Raises:
        ScenarioError: for bad input in any variant, before anything runs.
        RunError: if the cluster cannot be reached or is lost.

    Example:
        >>> powers = {"network.power_dbm": [10, 30]}
        >>> low, high = dvsinr.sweep({"slots": 20}, vary=powers, seeds=2, quiet=True).means
        >>> low["sum_rate"] < high["sum_rate"]
        True
    """
    request = Request(
        "sweep", scenario, with_axes(settings, axes), vary, seeds, channels, _path(out),
        resume, overwrite, workers, scheduler, in_process, quiet, tune, tune_seeds,
    )  # fmt: skip
    return _study(request)


def compare(
    scenario: ScenarioSource = None,
    *,
    strategies: Iterable[str | type],
    seeds: int = 1,
    tune: Mapping[str, Iterable[Any]] | None = None,
    tune_seeds: int = 5,
    channels: Any = None,
    axes: Sequence[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    in_process: bool = False,
    quiet: bool = False,
) -> Study:
    """Run several strategies on the very same channels: a `sweep` of "strategy" alone.

    Example:
        >>> dvsinr.compare({"slots": 20}, strategies=["single-cell", "dvsinr"], seeds=3, quiet=True)
        <Study, complete: 6 runs of 2 variants>
    """
    request = Request(
        "compare", scenario, with_axes(settings, axes), {"strategy": strategies}, seeds, channels,
        _path(out), resume, overwrite, workers, scheduler, in_process, quiet, tune, tune_seeds,
    )  # fmt: skip
    return _study(request)


def _study(request: Request) -> Study:
    request = _with_names(request)
    kept = request.out is not None or request.resume
    with nullcontext() if kept else tempfile.TemporaryDirectory() as scratch:
        out, advice = (request.out, _resuming_advice) if kept else (_path(scratch), None)
        with replace(request, out=out, advice=advice).carry_out() as (findings, folder):
            if kept:
                from dvsinr.reports.study.page import write_study_report

                write_study_report(findings, folder)
    if failed := findings.failed:
        warnings.warn(
            f"{len(failed)} of {findings.planned} runs failed. The first: {failed[0]['note']}",
            stacklevel=3,
        )
    if failed := findings.failed_trials:
        warnings.warn(
            f"{len(failed)} runs failed in tuning, so their values could not be chosen. "
            f"The first: {failed[0]['note']}",
            stacklevel=3,
        )
    if overloaded := [row for row in findings.rows if row["note"] == OVERLOAD_NOTE]:
        warnings.warn(f"in {len(overloaded)} of the runs, {OVERLOAD_NOTE}", stacklevel=3)
    return Study(findings, folder if kept else None)


def _resuming_advice(folder: Path) -> str:
    return f"The finished runs are kept in {folder}. A call with resume=True goes on from them."


def _with_names(request: Request) -> Request:
    names, vary = ClassNames(), request.vary
    listed = vary.get("strategy") if isinstance(vary, Mapping) else None
    if isinstance(listed, Iterable) and not isinstance(listed, str | Mapping):
        vary = {**vary, "strategy": list(listed)}
    scenario, settings, vary = names.named((request.scenario, request.settings, vary))
    return replace(request, scenario=scenario, settings=settings, vary=vary, classes=names.classes)


def _path(place: str | os.PathLike[str] | None) -> Path | None:
    return None if place is None else Path(place)
