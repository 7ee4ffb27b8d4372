"""`dvsinr messages`."""

import textwrap
from pathlib import Path
from typing import Annotated, Any

import typer

from channel_server import ScenarioError

WIDTH = 100


def messages(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run made with --messages.")],
    slot: Annotated[
        int, typer.Option(min=0, metavar="N", help="The slot in which they were sent.")
    ] = 0,
    station: Annotated[
        int | None, typer.Option(min=0, metavar="J", help="Only those from or to this station.")
    ] = None,
) -> None:
    """Print a slot's backhaul messages."""
    from channel_server.results import MESSAGES_FILE, read_messages, read_scenario, read_slots

    if not (folder / MESSAGES_FILE).is_file():
        raise ScenarioError(
            f"{folder} has no {MESSAGES_FILE}. It takes a run with --messages that reached slot 0."
        )
    stations = read_scenario(folder)["network"]["stations"]
    for name, asked, count in [
        ("slot", slot, len(read_slots(folder).get("slot", ()))),
        ("station", station or 0, stations),
    ]:
        if asked >= count:
            raise ScenarioError(f"there is no {name} {asked}: the log has {count}, counted from 0.")
    found = [
        each
        for each in read_messages(folder)
        if each["slot"] == slot and station in (None, each["sender"], each["receiver"])
    ]
    found.sort(key=lambda each: each["sent_ms"])
    print("\n".join(map(_in_words, found)) or "No message was sent.")


def _in_words(message: dict[str, Any]) -> str:
    sender, receiver = (
        f"station {node}" if isinstance(node, int) else node
        for node in (message["sender"], message["receiver"])
    )
    arrival = "" if message["arrived_ms"] is None else f" at {message['arrived_ms']:.3f} ms"
    lines = [
        f"{message['sent_ms']:.3f} ms  {sender} to {receiver}: {message['type']}, "
        f"{message['bytes']:,} bytes, {message['fate']}{arrival}"
    ]
    if len(path := message["path"]) > 1:
        lines[0] += f", by way of {', '.join(str(hop[0]) for hop in path[1:])}"
    for part in (message["content"] or "").split("; "):
        lines += textwrap.wrap(part, WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8)
    return "\n".join(lines)
