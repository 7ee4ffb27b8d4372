"""A figure with its data, and how it is saved as PDF, PNG and CSV."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from dvsinr.reports.figure import PNG_DPI, SCREEN_DPI, ReportFigure, report_style
from dvsinr.reports.labels import shortened
from dvsinr.studies.results.csv_files import csv_text


@dataclass(frozen=True)
class Chart:
    """The title and the caption are the page's, and not drawn, as a paper wants it.

    Attributes:
        name: of its files.
        rows: its data.
        size: in inches.
    """

    name: str
    title: str
    caption: str
    rows: list[dict[str, Any]]
    draw: Callable[[Figure], None]
    size: tuple[float, float] = (6.0, 3.8)

    def figure(self) -> ReportFigure:
        """A new one at each call, for a user to change."""
        with report_style():
            figure = ReportFigure(figsize=self.size, dpi=SCREEN_DPI, layout="constrained")
            self.draw(figure)
            figure.allow_mathtext()
        return figure

    def save(self, folder: Path) -> None:
        for suffix, content in self.files().items():
            (folder / f"{self.name}.{suffix}").write_bytes(content)

    def files(self) -> dict[str, bytes]:
        """The content of each of its files, by suffix."""
        png, pdf = io.BytesIO(), io.BytesIO()
        with report_style():
            figure = Figure(figsize=self.size, dpi=PNG_DPI, layout="constrained")
            self.draw(figure)
            figure.savefig(png, format="png")
            # The layout is settled, and working it out is half the cost of saving.
            figure.set_layout_engine("none")
            figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
        return {"pdf": pdf.getvalue(), "png": png.getvalue(), "csv": csv_text(self.rows).encode()}


def legend_above(figure: Figure, entries: dict[str, Artist], title: str | None = None) -> None:
    """In rows of even length that fit the figure's width."""
    # Older versions of matplotlib hide a label that starts with an underscore.
    labels = [shortened(f" {text}" if text.startswith("_") else text) for text in entries]
    fitting = max(1, int(figure.get_figwidth() / (0.7 + 0.07 * max(map(len, labels)))))
    rows = -(-len(labels) // fitting)
    figure.legend(
        list(entries.values()),
        labels,
        loc="outside upper center",
        ncols=-(-len(labels) // rows),
        title=title,
    )
