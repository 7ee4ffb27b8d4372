"""`python -m central`."""

from argparse import Namespace
from collections.abc import Sequence

from central.machine import Coordinator
from multicell.compilation import load_kernels
from signalling.machine import CENTRAL, SERVER
from signalling.transport.links import Dialler, Listener
from signalling.transport.process import (
    CENTRAL_ADDRESS,
    load_keys,
    open_context,
    plugins_of,
    role_parser,
    run_role,
    serve_node,
)


def parse(arguments: Sequence[str] | None = None) -> Namespace:
    return role_parser(CENTRAL, "The coordinator.", CENTRAL_ADDRESS).parse_args(arguments)


async def serve(flags: Namespace) -> int:
    keys = load_keys(flags.keys)
    with open_context() as context:
        control = Dialler(context, SERVER, flags.channel_server, keys)
        backhaul = Listener(context, flags.listen, keys, insecure=flags.insecure, backhaul=True)
        return await serve_node(Coordinator(plugins_of(flags)), control, backhaul, flags.wait)


def main() -> None:
    flags = parse()
    load_kernels()
    run_role(CENTRAL, lambda: serve(flags))
