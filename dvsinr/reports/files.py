"""Where a report's files go, and how an earlier report is cleared away."""

from collections.abc import Iterable
from pathlib import Path

from channel_server.results.folder import FIGURE_INDEX, FIGURES, remove_figures

REPORT_FILE = "report.html"
MEANS_FILE = "means.csv"
VERDICTS_FILE = "verdicts.csv"


def remove_report(folder: Path) -> None:
    """So that no figure of earlier results lies beside new ones."""
    for name in (REPORT_FILE, MEANS_FILE, VERDICTS_FILE):
        (folder / name).unlink(missing_ok=True)
    remove_figures(folder)


def figure_folder(folder: Path, names: Iterable[str]) -> Path:
    """The folder for these figures, without the earlier ones."""
    remove_figures(folder)
    (folder / FIGURES).mkdir(exist_ok=True)
    (folder / FIGURES / FIGURE_INDEX).write_text("\n".join(names), encoding="utf-8")
    return folder / FIGURES
