"""The keys with which only this project's containers can join. They last with their volume."""

import os
import shutil
from pathlib import Path

from container.ownership import UNPRIVILEGED
from signalling.machine import SERVER
from signalling.transport.curve_keys import make_keys


def provide_keys(folder: Path, server_user: int) -> None:
    """The nodes wait for `folder`. Keys that are there stay, since a node may have read them."""
    if not folder.exists():
        shutil.rmtree(draft := folder.with_name("draft"), ignore_errors=True)
        for own in make_keys(draft, None):
            _give(own, UNPRIVILEGED)
        draft.chmod(0o755)
        draft.rename(folder)
    _give(folder / SERVER, server_user)


def _give(folder: Path, user: int) -> None:
    for path in (folder, *folder.iterdir()):
        os.chown(path, user, -1)
