"""messages.jsonl: a line of JSON for each backhaul message, written once its fate is known."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from msgspec import DecodeError, json

from channel_server.clock.outcome import Outcome
from channel_server.errors import ScenarioError
from channel_server.results.files.names import MESSAGES_FILE
from channel_server.results.files.row_file import RowFile
from signalling.backhaul.ledger import Fate, Passage, frame_kind
from signalling.clock import COORDINATOR

_FIELDS = (
    "slot",
    "sent_ms",
    "arrived_ms",
    "sender",
    "receiver",
    "type",
    "bytes",
    "fate",
    "content",
)


class MessagesWriter:
    """`unfinished` is the ledger's list of the messages that are still on their way."""

    def __init__(self, folder: Path, slot_ms: float, unfinished: list[Passage]) -> None:
        self._file, self._slot_ms = RowFile(folder / MESSAGES_FILE), slot_ms
        self._unfinished, self._last_slot = unfinished, -1

    def add(self, outcome: Outcome) -> None:
        self._write((each, each.fate) for each in outcome.messages)
        self._last_slot = outcome.slot

    def close(self) -> None:
        """What the totals hold is in transit, and the rest never left its queue."""
        try:
            left = (each for each in self._unfinished if each.slot <= self._last_slot)
            self._write((each, "in transit" if each.counted else "unsent") for each in left)
        finally:
            self._file.close()

    def _write(self, passages: Iterable[tuple[Passage, Fate]]) -> None:
        """In an order that does not depend on which node answered first."""
        ordered = sorted(passages, key=lambda p: (p[0].stamp, p[0].sender, p[0].receiver))
        self._file.write(b"".join(json.encode(self._row(*each)) + b"\n" for each in ordered))

    def _row(self, passage: Passage, fate: Fate) -> dict[str, Any]:
        arrived = passage.arrived if fate in ("delivered", "late") else None
        times = (t if t is None else round(t * self._slot_ms, 9) for t in (passage.sent, arrived))
        ends = (
            "coordinator" if n == COORDINATOR else n for n in (passage.sender, passage.receiver)
        )
        what = frame_kind(passage.code)[0], passage.size, fate, passage.content
        return dict(zip(_FIELDS, (passage.slot, *times, *ends, *what), strict=True))


def read_messages(folder: Path) -> Iterator[dict[str, Any]]:
    """In the file's order; none if there is no log. A killed run may have left half a line."""
    if not (path := folder / MESSAGES_FILE).exists():
        return
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            try:
                message = json.decode(line, type=dict[str, Any])
                yield {name: message[name] for name in _FIELDS}
            except (DecodeError, KeyError):
                if line.strip() and line.endswith(b"\n"):
                    raise ScenarioError(
                        f"cannot read {path}: line {number} is no message."
                    ) from None
