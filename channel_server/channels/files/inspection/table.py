"""The [channel] table that `dvsinr inspect` ends with. What is a guess is a comment in it."""

from dataclasses import dataclass, field
from typing import Any

from channel_server.channels.files.doubts import toml_line


@dataclass
class Table:
    """Keys that the file gives evidence for, and choices that the user must make.

    Attributes:
        choices: for each question, its answers: some keys, and a remark on them.
        network: the keys of [network] that the file states.
    """

    keys: dict[str, Any]
    remarks: dict[str, str] = field(default_factory=dict)
    choices: dict[str, list[tuple[dict[str, Any], str]]] = field(default_factory=dict)
    network: dict[str, Any] = field(default_factory=dict)

    def lines(self) -> list[str]:
        lines = ["[channel]"]
        lines += [_line(key, value, self.remarks.get(key)) for key, value in self.keys.items()]
        for question, answers in self.choices.items():
            lines += ["", f"## {question}"]
            apart = any(len(keys) > 1 for keys, _ in answers)
            for keys, remark in answers:
                *first, last = keys
                lines += [""] * apart + [f"# {_line(key, keys[key])}" for key in first]
                lines.append(f"# {_line(last, keys[last], remark)}")
        if self.network:
            lines += ["", "[network]", *(_line(key, value) for key, value in self.network.items())]
        return lines


def _line(key: str, value: Any, remark: str | None = None) -> str:
    return toml_line(key, value) + (f"  # {remark}" if remark else "")
