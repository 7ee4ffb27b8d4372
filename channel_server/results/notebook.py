"""Progress in a Jupyter notebook: one display for each cell, which needs no widgets."""

import html
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

REFRESH_SECONDS = 0.25


def notebook_shell() -> Any:
    """IPython's shell if this process is a kernel, and else None. IPython is never imported."""
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return shell if hasattr(shell, "kernel") else None


class _CellDisplay:
    """A display cannot be removed, only emptied. So a cell's bars take turns in the same one."""

    def __init__(self) -> None:
        self._name = ""

    def show(self, shell: Any, text: str, markup: str) -> None:
        name = f"dvsinr-{shell.get_parent().get('header', {}).get('msg_id')}"
        shell.display_pub.publish(
            {"text/plain": text, "text/html": markup},
            transient={"display_id": name},
            update=name == self._name,
        )
        self._name = name


_DISPLAY = _CellDisplay()


@contextmanager
def notebook_bar(
    label: str, total: int, describe: Callable[[int], str], delay_seconds: float = 0
) -> Iterator[Callable[[int], None]]:
    """A function to call with the count done. The bar is gone at the end, however that comes.

    Args:
        describe: puts a count into words.
        delay_seconds: work that ends sooner shows nothing.
    """
    shell, start = notebook_shell(), time.monotonic()
    shown: tuple[float, int] | None = None

    def advance(done: int) -> None:
        nonlocal shown
        now, percent, text = time.monotonic(), 100 * done // total, describe(done)
        if now - start < delay_seconds:
            return
        if shown is None or now - shown[0] >= REFRESH_SECONDS or percent > shown[1]:
            shown, text = (now, percent), f"{label}: {text}"
            markup = (
                f'<div class="tex2jax_ignore mathjax_ignore"><progress value="{done}" '
                f'max="{total}" style="width: 16em; vertical-align: middle"></progress> '
                f"{html.escape(text)}</div>"
            )
            _DISPLAY.show(shell, text, markup)

    try:
        advance(0)
        yield advance
    finally:
        if shown is not None:
            _DISPLAY.show(shell, "", "")
