"""Signs that a file is misread. Each refuses it, until a key settles or accepts the doubt."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from channel_server.errors import ScenarioError
from channel_server.scenario.channel.file import DoubtName, FileChannel

Keys = dict[str, Any]


@dataclass(frozen=True)
class Doubt:
    """A condition here is a clause that follows "if".

    Attributes:
        finding: what the file shows, and any cure that is not a key.
        harmless: the condition under which the present reading is right.
        readings: for each other condition, the keys of [channel] that then read the file.
    """

    name: DoubtName
    finding: str
    harmless: str
    readings: dict[str, Keys] = field(default_factory=dict)

    def answers(self, accepted: Sequence[str]) -> dict[str, Keys]:
        return self.readings | {self.harmless: {"accept": [*accepted, self.name]}}


def refuse_unaccepted(doubts: Iterable[Doubt], channel: FileChannel) -> list[Doubt]:
    """Raise ScenarioError at the first that `channel.accept` does not name, or return them all."""
    accepted = []
    for doubt in doubts:
        if doubt.name not in channel.accept:
            lines = [doubt.finding, "Set only what is true in the table [channel]:"]
            for condition, keys in doubt.answers(channel.accept).items():
                lines += [f"  # If {condition}:", *(f"  {toml_line(*key)}" for key in keys.items())]
            raise ScenarioError("\n".join(lines))
        accepted.append(doubt)
    return accepted


def toml_line(key: str, value: Any) -> str:
    # JSON's strings and lists are TOML's too, and stay on one line. Its NaN is not.
    return f"{key} = {value if isinstance(value, float) else json.dumps(value, ensure_ascii=False)}"
