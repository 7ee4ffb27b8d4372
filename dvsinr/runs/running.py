"""One run, from Python or from the command line."""

import os
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from channel_server import RunError
from channel_server.planning import Plan, doubts, prepare
from channel_server.results import (
    CHANNELS_FILE,
    RUN_FILES,
    SUMMARY_FILE,
    ResultWriter,
    hold_folder,
    overload_warning,
    progress,
    quiet_progress,
    show_reading,
    show_summary,
)
from channel_server.scenario import ScenarioSource, errors_in, scenario_keys
from dvsinr.runs.class_names import ClassNames
from dvsinr.runs.compiling import ensure_compiled
from dvsinr.runs.plugins import Plugins
from dvsinr.runs.result import Result, detached, load
from dvsinr.runs.stored_channels import store_channels
from signalling.machine import ExitStatus


def run(
    scenario: ScenarioSource = None,
    *,
    channels: Any = None,
    axes: Sequence[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    in_process: bool = True,
    record: bool = False,
    strict: bool = True,
) -> Result:
    """Run a scenario.

    Args:
        scenario: a TOML file, or its keys as a dictionary; by default, every key's default.
            Here and in `settings`, a strategy may be given as its class.
        channels: complex amplitude gains in row form, in place of a channel file.
        axes: the names of their axes, as in `channel.axes`.
        settings: dotted keys that override the scenario's, as `--set` does.
        out: a folder for the result files. By default none are kept.
        overwrite: whether to replace results that are already there.
        in_process: False starts a process for each node. The figures are the same.
        record: whether to keep the trace.
        strict: whether the real loss of a node or a link raises RunError. `out` is kept even so.
            False returns the result, with the status "degraded".

    Raises:
        ScenarioError: for bad input, before anything runs.
        RunError: if the run fails.
    """
    settings = with_axes(settings, axes)
    plan, plugins = plan_run(scenario, settings, channels, in_process=in_process)
    handed = plugins if in_process else plugins.portable()
    for doubt in doubts(plan):
        warnings.warn(doubt, stacklevel=2)
    with ExitStack() as stack:
        place = stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out
        files = RUN_FILES if channels is None else (*RUN_FILES, CHANNELS_FILE)
        inputs = scenario, plan.scenario.channel.given("path"), getattr(channels, "filename", None)
        folder = stack.enter_context(
            hold_folder(Path(place), files, overwrite=overwrite, inputs=inputs)
        )
        if channels is not None and (out is not None or not in_process):
            stored = store_channels(plan, channels, folder)
            plan, _ = plan_run(stored, plugins=plugins, in_process=in_process)
        status = execute(
            plan, handed, folder, in_process=in_process, record=record, strict=strict, quiet=True
        )
        if status == ExitStatus.INTERRUPTED:
            raise KeyboardInterrupt
        if not (folder / SUMMARY_FILE).exists():
            raise RunError("the run ended before it could write its summary. See the lines above.")
        result = load(folder)
        if status != ExitStatus.COMPLETE:
            raise RunError(result.summary.get("reason", "the run failed."))
        if warning := overload_warning(result.summary):
            warnings.warn(warning, stacklevel=2)
        return detached(result) if out is None else result


def with_axes(settings: Mapping[str, Any] | None, axes: Sequence[str] | None) -> dict[str, Any]:
    return dict(settings or {}) | ({} if axes is None else {"channel.axes": axes})


def plan_run(
    scenario: ScenarioSource,
    settings: Mapping[str, Any] | None = None,
    channels: Any = None,
    plugins: Plugins | None = None,
    *,
    in_process: bool = True,
) -> tuple[Plan, Plugins]:
    """Check everything that can be checked before a run, and compile if that is still to do."""
    with errors_in(scenario):
        names = ClassNames()
        keys = scenario_keys(names.named(scenario), names.named(settings))
        if channels is not None and isinstance(keys.setdefault("channel", {}), dict):
            keys["channel"].setdefault("model", "file")
        plugins = plugins or Plugins.of([keys.get("strategy")], scenario, names.classes)
        with plugins.importable() as loadable:
            plan = prepare(keys, channels, loadable, "in-process" if in_process else "children")
    ensure_compiled()
    return plan, plugins


def execute(
    plan: Plan,
    plugins: Plugins,
    folder: Path,
    *,
    in_process: bool,
    record: bool,
    strict: bool,
    quiet: bool,
) -> int:
    """Run a plan into its folder, and return the exit status."""
    if not in_process:
        from dvsinr.runs.launcher import launch

        flags = {"--record": record, "--no-strict": not strict, "--quiet": quiet}
        return launch(plan, folder, plugins, [flag for flag, given in flags.items() if given])
    from dvsinr.runs.in_process import InProcessDriver

    if not quiet:
        show_reading(plan)
    bar = (quiet_progress if quiet else progress)(plan.scenario.strategy, plan.slots)
    with bar as advance, plugins.importable() as loadable:
        writer = ResultWriter(plan, folder, record=record, progress=advance)
        try:
            InProcessDriver(plan, writer, loadable).run()
        except KeyboardInterrupt:
            if not writer.summary:
                raise
    if not quiet:
        show_summary(writer.summary, folder)
    elif writer.summary["status"] == "failed":
        # On a full disk, no file has the reason.
        raise RunError(writer.summary["reason"])
    return ExitStatus[writer.summary["status"].upper()]
