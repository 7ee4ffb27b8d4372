"""Where a report's files go, and how an earlier report is cleared away."""

from collections.abc import Iterable
from pathlib import Path

REPORT_FILE = "report.html"
MEANS_FILE = "means.csv"
VERDICTS_FILE = "verdicts.csv"
FIGURES = "figures"
# The names of the figures that are ours, so that no file of the user's is ever removed.
_INDEX = ".index"


def remove_report(folder: Path) -> None:
    """So that no figure of earlier results lies beside new ones."""
    for name in (REPORT_FILE, MEANS_FILE, VERDICTS_FILE):
        (folder / name).unlink(missing_ok=True)
    remove_figures(folder)


def remove_figures(folder: Path) -> None:
    index = folder / FIGURES / _INDEX
    if index.is_file():
        ours = index.read_text(encoding="utf-8").split()
        for path in list(index.parent.iterdir()):
            if path.stem in ours and path.suffix in (".pdf", ".png", ".csv"):
                path.unlink()
        index.unlink()


def figure_folder(folder: Path, names: Iterable[str]) -> Path:
    """The folder for these figures, without the earlier ones."""
    remove_figures(folder)
    (folder / FIGURES).mkdir(exist_ok=True)
    (folder / FIGURES / _INDEX).write_text("\n".join(names), encoding="utf-8")
    return folder / FIGURES
