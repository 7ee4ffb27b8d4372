"""The [channel] table that `dvsinr inspect` ends with. What is a guess is a comment in it."""

import json
from dataclasses import dataclass, field
from typing import Any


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
    # JSON's strings, numbers and lists are TOML's too, and stay on one line.
    return f"{key} = {json.dumps(value, ensure_ascii=False)}" + (f"  # {remark}" if remark else "")
