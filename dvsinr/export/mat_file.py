"""Writes variables as a MAT file of version 5, which every MATLAB and Octave opens."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from channel_server import ScenarioError
from dvsinr.export.matlab_values import matlab_value, renamed_fields, stored_bytes

# MATLAB's limit for one variable in this format. The file may hold many.
MOST_BYTES = 2**31 - 1


def check_target(path: Path, *, overwrite: bool) -> None:
    if path.suffix.lower() != ".mat":
        raise ScenarioError(f"--to takes a file whose name ends in .mat, not {path}.")
    if path.is_dir():
        raise ScenarioError(f"{path} is a folder. Give --to the name of a file.")
    if not path.parent.is_dir():
        raise ScenarioError(f"cannot write {path}: there is no folder {path.parent}.")
    if not path.exists():
        return
    if path.stat().st_size and not _is_export(path):
        raise ScenarioError(
            f"{path} is not an export of dvsinr, so it is never replaced. Choose another --to."
        )
    if not overwrite:
        raise ScenarioError(f"{path} already exists. Choose another --to, or give --overwrite.")


def _is_export(path: Path) -> bool:
    """By its first and last variables. One that a user has added to, or saved again, has others."""
    from scipy.io import whosmat

    try:
        first, *_, last = (name for name, *_ in whosmat(path))
    except Exception:  # SciPy has no one error for what it cannot read.
        return False
    return (first, last) == ("about", "renamed")


def write_mat(path: Path, variables: Mapping[str, Any], advice: str) -> None:
    """The file appears complete or not at all. Only one variable is in memory at a time.

    Args:
        advice: what the user can do if a variable is too large.
    """
    from scipy.io import savemat

    renamed: dict[str, str] = {}
    for name, value in variables.items():
        if (size := stored_bytes(value)) > MOST_BYTES:
            raise ScenarioError(
                f"{name} would take {size / 2**30:,.2f} GiB, but a variable in a MAT file must "
                f"stay below 2 GiB. Nothing was written. {advice}"
            )
        renamed |= renamed_fields(value, name)
    keys = {"field": [*renamed], "key": [*renamed.values()]}
    draft = path.with_name(f".dvsinr-{os.getpid()}.part")
    try:
        with draft.open("wb") as file:
            for name, value in {**variables, "renamed": keys}.items():
                savemat(file, {name: matlab_value(value)}, long_field_names=True)
        draft.replace(path)
    except PermissionError:
        raise ScenarioError(f"cannot write {path}: permission denied.") from None
    finally:
        draft.unlink(missing_ok=True)
