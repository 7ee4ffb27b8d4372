"""Leaves root for the user to whom the results should belong."""

import os
from contextlib import suppress
from pathlib import Path

UNPRIVILEGED = 10001


def become_owner(project: Path, results: Path) -> None:
    """Become the owner of `results`, or of `project` if Docker has made `results` for root.

    If root owns both, as it also seems to under rootless Docker, nothing tells who ran Compose.
    Then an unprivileged user writes results that anyone may change.
    """
    if os.getuid() != 0:
        return
    owner = next((stat for stat in (results.stat(), project.stat()) if stat.st_uid != 0), None)
    user, group = (owner.st_uid, owner.st_gid) if owner else (UNPRIVILEGED, UNPRIVILEGED)
    # Some file systems refuse both changes, and let everyone write anyway.
    with suppress(OSError):
        if owner:
            os.chown(results, user, group)
        else:
            os.umask(0)
            results.chmod(0o777)
    os.setgroups([project.stat().st_gid])
    os.setgid(group)
    os.setuid(user)
