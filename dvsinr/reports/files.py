"""Where a report's files go, and how an earlier report is cleared away."""

from pathlib import Path

from channel_server.results import REPORT_FILE, remove_figures

MEANS_FILE = "means.csv"
VERDICTS_FILE = "verdicts.csv"


def remove_report(folder: Path) -> None:
    """So that no figure of earlier results lies beside new ones."""
    for name in (REPORT_FILE, MEANS_FILE, VERDICTS_FILE):
        (folder / name).unlink(missing_ok=True)
    remove_figures(folder)
