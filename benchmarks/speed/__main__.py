import argparse
import os
import platform
from importlib import import_module

from threadpoolctl import threadpool_limits

from benchmarks.speed.ratios import HEADING

PARTS = ("slots", "processes", "against_sionna", "tr38901", "scaling")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed")
    parser.add_argument("--only", choices=PARTS, action="append", help="by default, every part")
    parts = [
        import_module(f"benchmarks.speed.{name}") for name in parser.parse_args().only or PARTS
    ]
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
    print(HEADING)
    with threadpool_limits(1):
        for part in parts:
            for ratio in part.measure():
                print(ratio.row(), flush=True)


if __name__ == "__main__":
    main()
