"""Translates paths between the host's folder INPUTS and its mount in the container.

The mount cannot have the host's path, since one of Windows is no path in a Linux container.
"""

import os
from pathlib import Path, PurePath, PurePosixPath, PureWindowsPath

MOUNT = Path("/inputs")
MAX_LINKS = 40


class InputsFolder:
    """`on_host` is the variable INPUTS, which may be empty."""

    def __init__(self, on_host: str, mount: Path = MOUNT) -> None:
        self._kind = PureWindowsPath if PureWindowsPath(on_host).drive else PurePosixPath
        self._on_host, self._mount = self._kind(on_host), mount

    def in_container(self, path: str) -> Path:
        """Where a file of the host is seen, also if it is reached through links into INPUTS."""
        if not os.path.lexists(path):
            path = path.replace("\\", "/")
        place = self._mounted(path) or Path(path)
        for _ in range(MAX_LINKS):
            if place.exists() or not (target := self._mounted(os.path.realpath(place))):
                break
            place = target
        return place

    def on_host(self, path: Path) -> PurePath | None:
        """None for a path outside the mount."""
        inside = path.is_relative_to(self._mount)
        return self._on_host / path.relative_to(self._mount) if inside else None

    def _mounted(self, path: str) -> Path | None:
        # To Linux, C:/study is relative, so the scenario's folder may have been put before it.
        start = path.lower().find(f"/{self._on_host.drive.lower()}/") if self._on_host.drive else -1
        given = self._kind(path[start + 1 :])
        if self._on_host.is_absolute() and given.is_relative_to(self._on_host):
            return self._mount.joinpath(*given.relative_to(self._on_host).parts)
        return None
