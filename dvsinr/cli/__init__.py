"""The `dvsinr` command. Each command imports its work when it runs, so `--help` is quick."""

import atexit
import gc
import logging
import signal
import sys
from typing import Annotated

import typer

from channel_server import VERSION, RunError, ScenarioError
from dvsinr.cli import messages, single_run, stored_results, studies
from signalling.os_errors import describe_memory_error, describe_os_error
from signalling.transport.environment import use_one_thread

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    single_run.run,
    studies.compare,
    studies.sweep,
    studies.reproduce,
    stored_results.report,
    stored_results.export,
    messages.messages,
    single_run.inspect,
    single_run.keys,
):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"dvsinr {VERSION}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Emulate coordinated base stations, and count what they send on the backhaul.

    Exit status: 0 complete, 1 failed or degraded, 2 bad input, 130 interrupted.
    Results go to standard output. Progress and warnings go to standard error.
    """


def main() -> None:
    use_one_thread()
    # Collecting the libraries' objects at the exit would add a tenth to a short run's time.
    atexit.register(gc.freeze)
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    try:
        app(prog_name="dvsinr")
    except (ScenarioError, RunError) as error:
        print(error, file=sys.stderr)
        raise SystemExit(2 if isinstance(error, ScenarioError) else 1) from None
    except OSError as error:
        raise SystemExit(f"cannot go on: {describe_os_error(error)}") from None
    except MemoryError as error:
        raise SystemExit(describe_memory_error(error)) from None
