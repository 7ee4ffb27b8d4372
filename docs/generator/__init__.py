"""The pages of docs/reference/ that are written from the code."""

from collections.abc import Callable, Iterable

from docs.generator import commands, python_names, scenario_keys, strategies

PAGES: dict[str, Callable[[], Iterable[str]]] = {
    "scenario.md": scenario_keys.blocks,
    "strategies.md": strategies.blocks,
    "commands.md": commands.blocks,
    "python.md": python_names.blocks,
}
NOTICE = "<!-- Generated from the code. Edit that, and run: python -m docs.generator -->"


def page(name: str) -> str:
    return "\n\n".join(filter(None, [NOTICE, *PAGES[name]()])) + "\n"
