"""Planning one run and carrying it out, for Python and for the command line."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from channel_server import RunError
from channel_server.planning import Plan, prepare
from channel_server.results import (
    ResultWriter,
    progress,
    quiet_progress,
    show_reading,
    show_summary,
)
from channel_server.scenario import ScenarioSource, errors_in, scenario_keys
from dvsinr.runs.class_names import ClassNames
from dvsinr.runs.compiling import ensure_compiled
from dvsinr.runs.plugins import Plugins
from signalling.machine import ExitStatus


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
