"""Tells the user's own code from Python's, ours and that of installed packages."""

import inspect
import site
import sys
import sysconfig
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

OUR_PACKAGES = {"multicell", "signalling", "bs_node", "central", "channel_server", "dvsinr"}


def is_importable(thing: Any) -> bool:
    """Whether another process finds this class or function by its module and name."""
    with suppress(Exception):
        found = resolve_name(f"{thing.__module__}:{thing.__qualname__}")
        return thing.__module__ != "__main__" and inspect.unwrap(found) is inspect.unwrap(thing)
    return False


def is_installed(path: Path) -> bool:
    folders = *site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")
    return any(path.is_relative_to(folder) for folder in folders)


def is_users(module: str | None) -> bool:
    """Of a module that has been imported."""
    if module is None or module == "__main__":
        return True
    file = str(getattr(sys.modules.get(module), "__file__", ""))
    ours = module.partition(".")[0] in OUR_PACKAGES
    return file.endswith(".py") and not ours and not is_installed(Path(file))
