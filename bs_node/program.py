"""`python -m bs_node`."""

from argparse import Namespace
from collections.abc import Sequence

from bs_node.machine import Station
from multicell.compilation import load_kernels
from signalling.machine import CENTRAL, SERVER
from signalling.transport.links import Dialler
from signalling.transport.process import (
    CENTRAL_ADDRESS,
    add_address,
    load_keys,
    open_context,
    plugins_of,
    role_parser,
    run_role,
    serve_node,
)


def parse(arguments: Sequence[str] | None = None) -> Namespace:
    parser = role_parser("bs_node", "One base station.")
    add_address(parser, "--central", CENTRAL_ADDRESS, "the coordinator")
    parser.add_argument("--id", type=int, metavar="J", help="the station (default: a free one)")
    flags = parser.parse_args(arguments)
    if flags.id is not None and not 0 <= flags.id < 2**31:
        parser.error(f"--id {flags.id} is no station: they are numbered from 0")
    return flags


async def serve(flags: Namespace) -> int:
    keys = load_keys(flags.keys)
    with open_context() as context:
        server = Dialler(context, SERVER, flags.channel_server, keys)
        backhaul = Dialler(context, CENTRAL, flags.central, keys, backhaul=True)
        return await serve_node(Station(flags.id, plugins_of(flags)), server, backhaul, flags.wait)


def main() -> None:
    flags = parse()
    load_kernels()
    run_role("bs_node" if flags.id is None else f"bs_node {flags.id}", lambda: serve(flags))
