"""`python -m central`."""

from argparse import ArgumentParser
from functools import partial

from central.machine import Coordinator
from signalling.machine import CENTRAL
from signalling.transport.links import Listener
from signalling.transport.process import CENTRAL_ADDRESS, plugins_of, role_parser, run_node


def command_line() -> ArgumentParser:
    return role_parser(CENTRAL, "The coordinator.", CENTRAL_ADDRESS)


def main() -> None:
    flags = command_line().parse_args()
    backhaul = partial(Listener, address=flags.listen, insecure=flags.insecure, backhaul=True)
    run_node(CENTRAL, Coordinator(plugins_of(flags)), flags, backhaul)
