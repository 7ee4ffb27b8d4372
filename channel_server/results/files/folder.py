"""The folder for results: one run or study holds it at a time, and replaces results if asked."""

import errno
import os
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path

from channel_server.errors import ScenarioError
from channel_server.results.files.names import (
    CHANNELS_FILE,
    MANIFEST_FILE,
    REPRODUCTION_FILE,
    RUN_FILES,
    STUDY_FILES,
)
from channel_server.results.files.own_files import check_own, foreign_files, remove_own

RESULTS = Path("results")
LOCK_FILE = ".dvsinr-lock"


@contextmanager
def hold_folder(
    out: Path | None,
    files: Collection[str] = RUN_FILES,
    *,
    overwrite: bool = False,
    resume: bool = False,
    inputs: Iterable[object] = (),
) -> Iterator[Path]:
    """`out`, or a new numbered folder. Nothing is removed unless every check has passed.

    Args:
        files: the names that these results need.
        overwrite: whether earlier results are removed.
        resume: whether they stay, to be added to.
        inputs: what the results come from. Anything but a path is passed over.
    """
    with ExitStack() as stack:
        try:
            folder = out or _numbered_folder()
            folder.mkdir(parents=True, exist_ok=True)
            if not resume:
                _check_inputs(folder, [*files, CHANNELS_FILE] if overwrite else files, inputs)
            check_own(folder, files)
            _lock(folder, stack)
            earlier = list(dict.fromkeys([*STUDY_FILES, *files]))
            if overwrite:
                remove_own(folder, earlier)
            elif not resume:
                _check_unused(folder, earlier, for_study=MANIFEST_FILE in files)
        except OSError as error:
            raise ScenarioError(
                f"cannot write results to {out or RESULTS}: {error.strerror}."
            ) from None
        yield folder


def _check_inputs(folder: Path, files: Iterable[str], inputs: Iterable[object]) -> None:
    paths = [Path(each) for each in inputs if isinstance(each, str | os.PathLike)]
    for path in (folder / name for name in files):
        if path.exists() and any(each.exists() and each.samefile(path) for each in paths):
            raise ScenarioError(
                f"{path} is an input, and results of that name would take its place. Choose "
                "another --out, or move that file."
            )


def _check_unused(folder: Path, files: Collection[str], *, for_study: bool) -> None:
    foreign = foreign_files(folder, files)
    if held := [name for name in files if (folder / name).exists() and name not in foreign]:
        resumable = for_study and (MANIFEST_FILE in held or REPRODUCTION_FILE in held)
        raise ScenarioError(
            f"{folder} already holds results. "
            f"Choose another --out, or give {'--resume or ' * resumable}--overwrite."
        )


def _lock(folder: Path, stack: ExitStack) -> None:
    """The system ends the lock with its process, so a crash leaves none behind."""
    from filelock import FileLock, SoftFileLock, Timeout

    try:
        try:
            stack.enter_context(FileLock(folder / LOCK_FILE, timeout=0))
        except OSError as error:
            if error.errno not in (errno.ENOLCK, errno.EOPNOTSUPP):
                raise
            # As on NFS with no lock daemon. This lock names its process, and ends with it too,
            # but only the same host can tell.
            stack.enter_context(SoftFileLock(folder / f"{LOCK_FILE}-holder", timeout=0.2))
    except Timeout as error:
        raise ScenarioError(
            f"{folder} is in use by another run or study. Wait for it, or choose another --out. "
            f"If it has crashed on another host, remove {error.lock_file}."
        ) from None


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
