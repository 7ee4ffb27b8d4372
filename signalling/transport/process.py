"""What the three roles' programs share: flags, logging, how they end, and a node's main loop."""

import argparse
import asyncio
import gc
import logging
import os
import signal
import threading
from collections.abc import Callable, Coroutine, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import zmq

from multicell.compilation import load_kernels
from signalling.machine import SERVER, ExitStatus, LinkError, Outgoing
from signalling.node import Node
from signalling.os_errors import describe_memory_error, describe_os_error
from signalling.transport.addresses import check_connectable, host_of
from signalling.transport.asyncio_driver import AsyncioDriver
from signalling.transport.child_process import follow_parent
from signalling.transport.environment import END_WITH_LAUNCHER
from signalling.transport.links import Context, Dialler, Link
from signalling.transport.peer_sockets import TcpPeerSockets
from signalling.transport.server_watchdog import Watchdog

if TYPE_CHECKING:
    from signalling.transport.curve_keys import Keys

log = logging.getLogger(__name__)

SERVER_ADDRESS = "tcp://127.0.0.1:5750"
CENTRAL_ADDRESS = "tcp://127.0.0.1:5751"
WAIT_SECONDS = 60
GRACE_SECONDS = 3


def role_parser(role: str, description: str, listen: str | None) -> argparse.ArgumentParser:
    """The flags of every role. A station has no default for `listen`."""
    parser = argparse.ArgumentParser(prog=f"python -m {role}", description=description)
    where = "where to listen" if listen else "where to listen for peers, if the strategy has any"
    where += "; * is every interface, or any free port"
    add_address(parser, "--listen", listen, where + " (default: any free port)" * (not listen))
    parser.add_argument(
        "--insecure",
        action="store_true",
        help="listen beyond loopback without keys, so that anyone can join as a missing node",
    )
    if role != SERVER:
        add_address(parser, "--channel-server", SERVER_ADDRESS, "the channel server")
        parser.add_argument(
            "--plugin",
            action="append",
            default=[],
            metavar="MODULE:CLASS",
            help="a strategy that this node may import",
        )
        # NAME FILE: how `dvsinr.run` hands over a class that no other process can import.
        parser.add_argument(
            "--pickled-plugin", action="append", default=[], nargs=2, help=argparse.SUPPRESS
        )
    parser.add_argument("--keys", type=Path, metavar="DIR", help="this node's folder of CURVE keys")
    parser.add_argument(
        "--wait",
        type=float,
        default=WAIT_SECONDS,
        metavar="SECONDS",
        help="how long to wait for the others to come up (default: %(default)s)",
    )
    return parser


def add_address(
    parser: argparse.ArgumentParser, flag: str, default: str | None, meaning: str
) -> None:
    def address(text: str) -> str:
        try:
            host_of(text) if flag == "--listen" else check_connectable(text)
        except LinkError as error:
            raise argparse.ArgumentTypeError(error) from None
        return text

    hint = f"{meaning} (default: %(default)s)" if default else meaning
    parser.add_argument(flag, type=address, default=default, metavar="tcp://HOST:PORT", help=hint)


def plugins_of(flags: argparse.Namespace) -> dict[str, Path | None]:
    """The strategies that a node may load, each with its file if it comes pickled."""
    return dict.fromkeys(flags.plugin) | {name: Path(file) for name, file in flags.pickled_plugin}


def load_keys(folder: Path | None) -> "Keys | None":
    if folder is None:
        return None
    from signalling.transport.curve_keys import Keys

    return Keys.load(folder)


@contextmanager
def open_context() -> Iterator[Context]:
    context: Context = zmq.Context()
    context.max_sockets = 8192
    try:
        yield context
    finally:
        context.destroy()


def run_role(role: str, main: Callable[[], Coroutine[Any, Any, int]]) -> NoReturn:
    """Run a role as this process, and exit with its status."""
    # What exists by now is never visited again, which also makes the exit quick.
    gc.freeze()
    gc.enable()
    logging.basicConfig(format=f"{role}: %(message)s", level=logging.WARNING)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, _interrupt)
    try:
        if os.environ.get(END_WITH_LAUNCHER):
            follow_parent(2 * GRACE_SECONDS)
        # The selector loop, also on Windows, since only it can watch ZeroMQ's descriptors.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            status = runner.run(main())
    except LinkError as error:
        log.error("%s", error)
        status = ExitStatus.BAD_INPUT
    except (OSError, zmq.ZMQError) as error:
        cause = error if isinstance(error, OSError) else OSError(error.errno, error.strerror)
        log.error("cannot go on: %s", describe_os_error(cause))
        status = ExitStatus.FAILED
    except MemoryError as error:
        log.error("%s", describe_memory_error(error))
        status = ExitStatus.FAILED
    except KeyboardInterrupt as interrupt:
        say_ending(f"stopped by {str(interrupt) or 'an interrupt'}.")
        status = ExitStatus.INTERRUPTED
    raise SystemExit(int(status))


def say_ending(text: str) -> None:
    """Under a launcher all roles share one terminal, and the run's ending is told only once."""
    if not os.environ.get(END_WITH_LAUNCHER):
        log.warning("%s", text)


def run_node(role: str, node: Node, flags: argparse.Namespace, link: Callable[..., Link]) -> None:
    """Run a station or the coordinator. `link` opens its backhaul, given a context and `keys`."""

    async def main() -> int:
        keys = load_keys(flags.keys)
        with open_context() as context:
            server = Dialler(context, SERVER, flags.channel_server, keys)
            driver = AsyncioDriver(node, server, backhaul := link(context, keys=keys))
            where = server.address, flags.listen
            sockets = TcpPeerSockets(driver, context, *where, keys, insecure=flags.insecure)
            with closing(server), closing(backhaul), closing(sockets):
                node.sockets = sockets
                return await _serve(node, driver, server, flags.wait)

    load_kernels()
    run_role(role, main)


async def _serve(node: Node, driver: AsyncioDriver, server: Dialler, wait: float) -> int:
    """Until the run ends, or the channel server is gone."""
    loop = asyncio.get_running_loop()

    def abandon() -> list[Outgoing]:
        node.exit_status = ExitStatus.FAILED
        return []

    def give_up(reason: str) -> None:
        log.error("%s", reason)
        loop.call_soon_threadsafe(driver.act, abandon)
        # The strategy may still be computing, or ZeroMQ waiting for a resolver.
        last_resort = threading.Timer(GRACE_SECONDS, os._exit, [ExitStatus.FAILED])
        last_resort.daemon = True
        last_resort.start()

    watchdog = Watchdog(
        server,
        wait,
        lambda: node.answered,
        lambda: loop.call_soon_threadsafe(driver.act, node.connected),
        give_up,
    )
    watchdog.start()
    try:
        server.dial()
        status = await driver.run()
    finally:
        watchdog.stop()
    if node.ending:
        say_ending(node.ending)
    return status


def _interrupt(number: int, frame: object) -> None:
    # The loop logs a task that KeyboardInterrupt has torn down, which tells the user nothing.
    logging.getLogger("asyncio").disabled = True
    raise KeyboardInterrupt(signal.Signals(number).name)
