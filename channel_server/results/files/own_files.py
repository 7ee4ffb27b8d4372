"""Which of a folder's files we wrote. No other file is ever replaced or removed.

The folder's index has a line for each, with its SHA-256. So a file that the user has since changed,
or put in its place, is theirs. A line is added before its file appears, which holds after a crash.
"""

import hashlib
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from channel_server.errors import ScenarioError
from channel_server.results.files import names

INDEX_FILE = ".dvsinr-files"
# These are written bit by bit, and so have no one digest.
_GROWING = (
    names.SLOTS_FILE,
    names.ACTIVITY_FILE,
    names.TRACE_FILE,
    names.MESSAGES_FILE,
    names.RECORDS_FILE,
    names.RESULTS_FILE,
    names.TUNING_FILE,
)
_WITH_A_RUN = names.SCENARIO_FILE, names.NETWORK_FILE, names.ACTIVITY_FILE, names.TRACE_FILE
_WITH_A_STUDY = names.SCENARIO_FILE, names.RESULTS_FILE, names.TUNING_FILE, names.MEANS_FILE
# For a folder with no index, from release 1 or from `cp *`: text near the start of a file that
# shows it to be ours, and the files that came with it.
_SIGNS = {
    names.SUMMARY_FILE: ('"format": 1,\n  "status": ', _WITH_A_RUN),
    names.SLOTS_FILE: ("slot,weighted_sum_rate,sum_rate,backhaul_messages,", _WITH_A_RUN),
    names.MESSAGES_FILE: ('{"slot":0,"sent_ms":', ()),
    names.RECORDS_FILE: (',"round":', ()),
    names.MANIFEST_FILE: ('\ncommand = "dvsinr ', _WITH_A_STUDY),
    names.REPRODUCTION_FILE: ('\ncommand = "dvsinr ', ()),
    names.VERDICTS_FILE: ("claim,statement,verdict,test,", ()),
    names.REPORT_FILE: ("content=\"default-src 'none'; img-src data:; style-src", ()),
}
_FIGURE_NAMES = f"{names.FIGURES}/.index"


def foreign_files(folder: Path, files: Iterable[str]) -> list[str]:
    """Those of `files` that are in the folder, and are not as we wrote them."""
    present = [name for name in files if os.path.lexists(folder / name)]
    index = _index(folder) if present else []
    return [name for name in present if _line(name, folder / name) not in index]


def check_own(folder: Path, files: Iterable[str]) -> None:
    if foreign := foreign_files(folder, files):
        raise ScenarioError(
            f"{folder / foreign[0]} is in the way of the results. dvsinr did not write it, or it "
            "has been changed since, so it is never replaced. Move it, or use another folder."
        )


@contextmanager
def drafting(folder: Path, name: str) -> Iterator[Path]:
    """A place to write, from which the file appears complete or not at all."""
    check_own(folder, [name])
    path = folder / name
    draft = path.with_name(f".dvsinr-{os.getpid()}-{path.name}")
    try:
        yield draft
        _add_to_index(folder, _line(name, draft))
        draft.replace(path)
    except OSError as error:
        if error.errno and error.filename in (None, str(draft)):
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        draft.unlink(missing_ok=True)


def write_whole(path: Path, text: str) -> None:
    with drafting(path.parent, path.name) as draft:
        draft.write_text(text, encoding="utf-8")


def remove_own(folder: Path, files: Iterable[str]) -> None:
    """Remove ours among `files`, and all our figures."""
    figures = [f"{names.FIGURES}/{path.name}" for path in (folder / names.FIGURES).glob("*")]
    index = [(line.partition(" ")[2], line) for line in _index(folder)]
    listed = dict(index)
    if candidates := [name for name in (*files, *figures) if name in listed]:
        foreign = foreign_files(folder, candidates)
        for name in candidates:
            if name not in foreign:
                (folder / name).unlink(missing_ok=True)
        _write_index(folder, [line for name, line in index if name not in candidates])


def _line(name: str, path: Path) -> str:
    """Empty for what we never make, such as a link."""
    if path.is_symlink() or not path.is_file():
        return ""
    if name in _GROWING:
        return f"growing {name}"
    with path.open("rb") as file:
        return f"{hashlib.file_digest(file, 'sha256').hexdigest()} {name}"


def _index(folder: Path) -> list[str]:
    if (folder / INDEX_FILE).exists():
        lines = _text(folder / INDEX_FILE).splitlines()
    else:
        lines = [_line(name, folder / name) for name in _recognised(folder)]
    return [line for line in lines if line]


def _recognised(folder: Path) -> set[str]:
    found: set[str] = set()
    for name, (sign, companions) in _SIGNS.items():
        if sign in _text(folder / name, 500):
            found |= {name, *companions}
    stored = f'{names.CHANNELS_FILE}"'
    if names.SCENARIO_FILE in found and stored in _text(folder / names.SCENARIO_FILE):
        found.add(names.CHANNELS_FILE)
    for stem in _text(folder / _FIGURE_NAMES).split():
        found |= {f"{names.FIGURES}/{stem}.{kind}" for kind in ("pdf", "png", "csv")}
        found.add(_FIGURE_NAMES)
    return found


def _text(path: Path, most: int = -1) -> str:
    if not path.is_file():
        return ""
    with path.open(encoding="utf-8", errors="replace") as file:
        return file.read(most)


def _add_to_index(folder: Path, line: str) -> None:
    """By appending, which seldom needs a new block of a full disk."""
    if not (folder / INDEX_FILE).exists():
        _write_index(folder, _index(folder))
    with (folder / INDEX_FILE).open("a", encoding="utf-8") as file:
        file.write(f"\n{line}")


def _write_index(folder: Path, lines: list[str]) -> None:
    draft = folder / f"{INDEX_FILE}-{os.getpid()}"
    try:
        draft.write_text("\n".join(lines), encoding="utf-8")
        draft.replace(folder / INDEX_FILE)
    finally:
        draft.unlink(missing_ok=True)
