"""`python -m channel_server`."""

import asyncio
import signal
import threading
from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from functools import cache
from pathlib import Path

from channel_server.errors import ScenarioError
from channel_server.machine import ChannelServer
from channel_server.nodes.refuser import Refuser
from channel_server.planning.checks import prepare
from channel_server.planning.plan import Plan
from channel_server.results.console import (
    describe_ending,
    progress,
    show_reading,
    show_summary,
    tell,
)
from channel_server.results.files.folder import hold_folder
from channel_server.results.files.names import SUMMARY_FILE
from channel_server.results.writer import ResultWriter
from channel_server.scenario.loading import errors_in, parse_settings, scenario_keys
from multicell.compilation import load_kernels
from signalling.machine import SERVER, ExitStatus
from signalling.os_errors import describe_os_error
from signalling.transport.asyncio_driver import AsyncioDriver
from signalling.transport.links import Listener
from signalling.transport.process import (
    SERVER_ADDRESS,
    load_keys,
    open_context,
    role_parser,
    run_role,
    say_ending,
)


def command_line() -> ArgumentParser:
    parser = role_parser(SERVER, "Streams the channels and scores the beams.", SERVER_ADDRESS)
    add = parser.add_argument
    add("scenario", nargs="?", type=Path, help="a TOML file (default: every key's default)")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="set a scenario key")
    add("--out", type=Path, metavar="DIR", help="for the results (default: results/NUMBER)")
    add("--overwrite", action="store_true", help="replace the results in --out")
    add("--record", action="store_true", help="also write trace.h5")
    add("--messages", action="store_true", help="also write messages.jsonl")
    add(
        "--strict",
        action=BooleanOptionalAction,
        default=True,
        help="exit with 1 if a node or a link was really lost (the default)",
    )
    add(
        "--stations",
        type=int,
        metavar="N",
        help="how many stations are being started; the scenario must agree, and the server then "
        "always waits for the coordinator",
    )
    add("--quiet", action="store_true", help="show only warnings and errors")
    # `dvsinr run` has checked --out, and holds it.
    add("--held", action="store_true", help=SUPPRESS)
    # J NAME: it is starting that program as a station.
    add("--outside", action="append", default=[], nargs=2, help=SUPPRESS)
    parser.set_defaults(folder=None)
    return parser


async def serve(flags: Namespace) -> int:
    """It sets `flags.folder` once the run has one."""
    keys = load_keys(flags.keys)
    with (
        open_context() as context,
        closing(Listener(context, flags.listen, keys, insecure=flags.insecure)) as listener,
        ExitStack() as stack,
    ):
        try:
            plan = _plan(flags)
            inputs = flags.scenario, plan.scenario.channel.given("path")
            hold = hold_folder(flags.out, overwrite=flags.overwrite, inputs=inputs)
            flags.folder = flags.out if flags.held else stack.enter_context(hold)
        except ScenarioError as error:
            tell(str(error))
            if flags.stations is not None:
                await refuse(str(error), flags.stations, listener)
            return ExitStatus.BAD_INPUT
        if flags.listen.endswith((":*", ":0")):
            tell(f"Listening on {listener.address}")
        return await _run(plan, flags.folder, listener, flags)


async def refuse(reason: str, stations: int, listener: Listener) -> int:
    """Tell the stations and the coordinator that there will be no run."""
    return await AsyncioDriver(Refuser(reason, stations + 1), listener).run()


def main() -> None:
    flags = command_line().parse_args()
    load_kernels()
    run_role(SERVER, lambda: serve(flags))


def _plan(flags: Namespace) -> Plan:
    settings = parse_settings(flags.set)
    with errors_in(flags.scenario):
        plan = prepare(scenario_keys(flags.scenario, settings), nodes="elsewhere")
        if flags.stations not in (None, plan.stations):
            raise ScenarioError(
                f"the scenario has {plan.stations} stations, but {flags.stations} are being "
                f"started. With Compose, set STATIONS={plan.stations}."
            )
    return plan


@contextmanager
def _showing(plan: Plan) -> Iterator[Callable[[int], None]]:
    """The reading and the progress. A user's strategy settles both only as the run starts."""
    with ExitStack() as stack:

        @cache
        def bar() -> Callable[[int], None]:
            show_reading(plan)
            return stack.enter_context(progress(plan.scenario.strategy, plan.slots))

        if plan.strategy_class:
            bar()
        yield lambda done: bar()(done)


async def _run(plan: Plan, folder: Path, listener: Listener, flags: Namespace) -> int:
    with nullcontext() if flags.quiet else _showing(plan) as advance:
        kept = {"record": flags.record, "messages": flags.messages}
        try:
            writer = ResultWriter(plan, folder, **kept, strict=flags.strict, progress=advance)
        except OSError as error:
            tell(f"cannot write results to {folder}: {describe_os_error(error)}")
            return ExitStatus.FAILED
        writer.outside.update({int(station): name for station, name in flags.outside})
        all_come = flags.stations is not None
        server = ChannelServer(plan, writer, listener.address, flags.wait, all_come)
        driver, loop = AsyncioDriver(server, listener), asyncio.get_running_loop()
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                # Between two messages, so that the results hold whole slots.
                signal.signal(
                    number, lambda *_: loop.call_soon_threadsafe(driver.act, server.interrupt)
                )
        status = await driver.run()
    if not flags.quiet:
        show_summary(writer.summary, folder)
    elif status == ExitStatus.INTERRUPTED:
        say_ending("the run was interrupted.")
    elif not (folder / SUMMARY_FILE).exists():
        # A launcher would take the reason from that file.
        tell(f"The run {describe_ending(writer.summary)}")
    elif "reason" in writer.summary:
        say_ending(f"the run {describe_ending(writer.summary)}")
    return status
