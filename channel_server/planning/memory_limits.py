"""How much memory this process may have. What others use just now plays no part."""

import math
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

OWN_CGROUPS = Path("/proc/self/cgroup")
CGROUP_ROOT = Path("/sys/fs/cgroup")


def address_space_left() -> float:
    """Bytes that this process may still map under RLIMIT_AS, which only Linux enforces."""
    if sys.platform != "linux":
        return math.inf
    process = psutil.Process()
    limit, _ = process.rlimit(psutil.RLIMIT_AS)
    return math.inf if limit == psutil.RLIM_INFINITY else max(0, limit - process.memory_info().vms)


@cache
def memory_limit() -> tuple[float, str]:
    """Bytes for this process and its children together, swap included, and whose limit that is."""
    # Where /proc is incomplete, psutil warns about figures that are not used here.
    with warnings.catch_warnings(action="ignore"):
        physical, swap = psutil.virtual_memory().total, psutil.swap_memory().total
    limit = min([physical, *_cgroup_limits()])
    return limit + swap, "this machine" if limit == physical else "this container or job"


def _cgroup_limits() -> Iterator[int]:
    """Of this process's group and of each above it, under either version of cgroups."""
    with suppress(OSError):
        for line in OWN_CGROUPS.read_text(encoding="utf-8").splitlines():
            _, controllers, path = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            group, name = Path(path.lstrip("/")), "limit_in_bytes" if controllers else "max"
            for each in (group, *group.parents):
                # A container sees only its own part of the tree, and "max" is no limit.
                with suppress(OSError, ValueError):
                    yield int((CGROUP_ROOT / controllers / each / f"memory.{name}").read_bytes())
