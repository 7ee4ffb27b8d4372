"""`python -m bs_node`."""

from argparse import ArgumentParser
from functools import partial

from bs_node.machine import Station
from signalling.machine import CENTRAL
from signalling.transport.links import Dialler
from signalling.transport.process import (
    CENTRAL_ADDRESS,
    add_address,
    plugins_of,
    role_parser,
    run_node,
)


def command_line() -> ArgumentParser:
    parser = role_parser("bs_node", "One base station.", None)
    add_address(parser, "--central", CENTRAL_ADDRESS, "the coordinator")
    parser.add_argument("--id", type=int, metavar="J", help="the station (default: a free one)")
    return parser


def main() -> None:
    parser = command_line()
    flags = parser.parse_args()
    if flags.id is not None and not 0 <= flags.id < 2**31:
        parser.error(f"--id {flags.id} is no station: they are numbered from 0")
    role = "bs_node" if flags.id is None else f"bs_node {flags.id}"
    backhaul = partial(Dialler, peer=CENTRAL, address=flags.central, backhaul=True)
    run_node(role, Station(flags.id, plugins_of(flags)), flags, backhaul)
