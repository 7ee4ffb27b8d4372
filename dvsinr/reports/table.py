"""A table of text, for the page and for the terminal."""

from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    """Numbers are set to the right.

    Attributes:
        header: a line break in a heading sets its unit below it.
        words: the columns that hold words, and not numbers.
        verdicts: the columns whose cells are "holds", "fails" or "not tested".
    """

    header: list[str]
    rows: list[list[str]]
    words: Collection[int] = (0,)
    caption: str = ""
    verdicts: Collection[int] = ()

    def __str__(self) -> str:
        headings = [(*heading.split("\n"), "")[:2] for heading in self.header]
        lines = [*(line for line in zip(*headings, strict=True) if any(line)), *self.rows]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        return "\n".join(
            "  ".join(
                text.ljust(width) if column in self.words else text.rjust(width)
                for column, (text, width) in enumerate(zip(line, widths, strict=True))
            ).rstrip()
            for line in lines
        )
