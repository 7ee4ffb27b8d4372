"""Prints what the given pyproject.toml needs to build and to run, as a requirements file."""

import sys
import tomllib
from pathlib import Path

if __name__ == "__main__":
    keys = tomllib.loads(Path(sys.argv[1]).read_text(encoding="utf-8"))
    print(*keys["build-system"]["requires"], *keys["project"]["dependencies"], sep="\n")
