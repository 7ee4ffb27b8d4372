"""Leaves root for the user to whom the results should belong."""

import os
import stat
from contextlib import suppress
from pathlib import Path

UNPRIVILEGED = 10001
USER_MAP = Path("/proc/self/uid_map")


def find_owner(project: Path, results: Path) -> tuple[int, int]:
    """The user and group of `results`, or of `project` if Docker has made `results` for root.

    Under rootless Docker, root is the user who ran Compose. Where the host's own root has both
    folders, an unprivileged user stands in, whose files root can change anyway.
    """
    for each in (results.stat(), project.stat()):
        if each.st_uid != 0:
            return each.st_uid, each.st_gid
    rootless = USER_MAP.read_text(encoding="ascii").split()[:2] != ["0", "0"]
    return (0, 0) if rootless else (UNPRIVILEGED, UNPRIVILEGED)


def become(user: int, group: int, project: Path, results: Path) -> None:
    """Give `results` to that user, and go on as them."""
    # Some file systems refuse both changes, and settle the rights in their own way.
    with suppress(OSError):
        os.chown(results, user, group)
        results.chmod(results.stat().st_mode & ~stat.S_IWOTH)
    os.umask(0o022)
    os.setgroups([project.stat().st_gid])
    os.setgid(group)
    os.setuid(user)
