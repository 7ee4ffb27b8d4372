"""Runs `dvsinr run`, and samples the memory of its processes from outside."""

import re
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil


class Memory(NamedTuple):
    """The resident size now, its high-water mark where there is one, and its unshared part."""

    now_mb: float
    peak_mb: float
    private_mb: float


def watch_run(scenario: Path, out: Path, *flags: str) -> Iterator[dict[str, Memory]]:
    """A few times a second, by module; of the stations, the largest."""
    command = [sys.executable, "-m", "dvsinr", "run", str(scenario), "--out", str(out), *flags]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as run:
        launcher = psutil.Process(run.pid)
        while run.poll() is None:
            sample: dict[str, Memory] = {}
            with suppress(psutil.Error, OSError, ValueError):
                for process in [launcher, *launcher.children()]:
                    words, memory = process.cmdline(), _memory(process)
                    role = words[words.index("-m") + 1]
                    sample[role] = Memory(*map(max, memory, sample.get(role, memory)))
                yield sample
            time.sleep(0.25)
    if run.returncode:
        sys.exit(f"The run ended with status {run.returncode}, and gave no measurement.")


def _memory(process: psutil.Process) -> Memory:
    sizes, status = process.memory_full_info(), Path(f"/proc/{process.pid}/status")
    mark = re.search(r"VmHWM:\s*(\d+) kB", status.read_text()) if status.exists() else None
    peak = int(mark[1]) * 1024 if mark else sizes.rss
    return Memory(sizes.rss / 1e6, peak / 1e6, sizes.uss / 1e6)
