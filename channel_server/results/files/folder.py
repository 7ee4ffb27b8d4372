"""The folder for a run's results. Earlier results are never overwritten unasked."""

import os
from collections.abc import Collection, Iterable
from itertools import count
from pathlib import Path

from channel_server.errors import ScenarioError

FORMAT = 1
RESULTS = Path("results")
SUMMARY_FILE = "summary.json"
SLOTS_FILE = "slots.csv"
SCENARIO_FILE = "scenario.toml"
NETWORK_FILE = "network.json"
ACTIVITY_FILE = "activity.csv"
TRACE_FILE = "trace.h5"
REPORT_FILE = "report.html"
# The summary comes first, so that nothing claims "complete" once the rest starts to go.
RUN_FILES = (
    SUMMARY_FILE,
    SLOTS_FILE,
    SCENARIO_FILE,
    NETWORK_FILE,
    ACTIVITY_FILE,
    TRACE_FILE,
    REPORT_FILE,
)
FIGURES = "figures"
# The names of the figures that are ours, so that no file of the user's is ever removed.
FIGURE_INDEX = ".index"


def claim_folder(
    out: Path | None, *, overwrite: bool = False, files: Collection[str] = RUN_FILES
) -> Path:
    """`out`, or a new numbered folder. Overwriting removes only `files` and a report's figures."""
    try:
        if out is None:
            return _numbered_folder()
        out.mkdir(parents=True, exist_ok=True)
        earlier = [out / name for name in files if (out / name).exists()]
        if not overwrite and (held := earlier or list(out.glob("results.csv"))):
            raise ScenarioError(
                f"{out} already holds results ({held[0].name}). "
                "Choose another --out, or give --overwrite."
            )
        if not os.access(out, os.W_OK):
            raise ScenarioError(f"cannot write results to {out}: permission denied.")
        for path in earlier:
            path.unlink()
        if overwrite:
            remove_figures(out)
    except OSError as error:
        raise ScenarioError(
            f"cannot write results to {out or RESULTS}: {error.strerror}."
        ) from None
    return out


def figure_folder(folder: Path, names: Iterable[str]) -> Path:
    """The folder for these figures, without the earlier ones."""
    remove_figures(folder)
    (folder / FIGURES).mkdir(exist_ok=True)
    (folder / FIGURES / FIGURE_INDEX).write_text("\n".join(names), encoding="utf-8")
    return folder / FIGURES


def remove_figures(folder: Path) -> None:
    index = folder / FIGURES / FIGURE_INDEX
    if index.is_file():
        ours = index.read_text(encoding="utf-8").split()
        for path in list(index.parent.iterdir()):
            if path.stem in ours and path.suffix in (".pdf", ".png", ".csv"):
                path.unlink()
        index.unlink()


def write_whole(path: Path, text: str) -> None:
    """The file appears complete or not at all."""
    draft = path.with_name(f".{path.name}.part")
    try:
        draft.write_text(text, encoding="utf-8")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _numbered_folder() -> Path:
    RESULTS.mkdir(exist_ok=True)
    taken = [int(path.name) for path in RESULTS.iterdir() if path.name.isdecimal()]
    for number in count(max(taken, default=0) + 1):
        try:
            (RESULTS / f"{number:04}").mkdir()
        except FileExistsError:
            continue
        return RESULTS / f"{number:04}"
    raise AssertionError
