"""messages.jsonl: a line of JSON for each backhaul message, written once its fate is known."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from channel_server.clock.outcome import Outcome
from channel_server.results.files.json_lines import as_lines, read_lines
from channel_server.results.files.names import MESSAGES_FILE
from channel_server.results.files.row_file import RowFile
from signalling.backhaul.ledger import frame_kind
from signalling.backhaul.loads import end_name
from signalling.backhaul.passage import Fate, Passage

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
    "path",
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
            self._write((each, "in transit" if each.counted >= 0 else "unsent") for each in left)
        finally:
            self._file.close()

    def _write(self, passages: Iterable[tuple[Passage, Fate]]) -> None:
        """In an order that does not depend on which node answered first."""
        ordered = sorted(passages, key=lambda p: (p[0].stamp, p[0].sender, p[0].receiver))
        self._file.write(as_lines(_FIELDS, (self._row(*each) for each in ordered)))

    def _row(self, passage: Passage, fate: Fate) -> tuple[Any, ...]:
        arrived = passage.arrived if fate in ("delivered", "late") else None
        times = (t if t is None else round(t * self._slot_ms, 9) for t in (passage.sent, arrived))
        nodes = map(end_name, (passage.sender, passage.receiver))
        what = frame_kind(passage.code)[0], passage.size, fate, passage.content
        crossed = [[*map(end_name, hop)] for hop in passage.path[: max(passage.counted, 0)]]
        return passage.slot, *times, *nodes, *what, crossed


def read_messages(folder: Path) -> Iterator[dict[str, Any]]:
    return read_lines(folder / MESSAGES_FILE, _FIELDS, "message")
