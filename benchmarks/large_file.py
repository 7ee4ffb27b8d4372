"""The channel server's peak memory while it runs a 4 GB channel file to its end.

python -m benchmarks.large_file [--gigabytes 4] [--format npy|hdf5]
"""

import argparse
import json
import math
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import h5py
import tomli_w
from numpy.lib import format as npy

from benchmarks.watching import watch_run
from channel_server.channels import open_channels
from channel_server.scenario.channel.hexagonal import RayleighChannel
from channel_server.scenario.network import Network
from multicell.arrays import ComplexArray

LIMIT_MB = 500
SLOT = {"subcarrier": 48, "terminal": 28, "station": 7, "antenna": 8}
SLOT_BYTES = 16 * math.prod(SLOT.values())


def modelled(slots: int) -> Iterator[ComplexArray]:
    network = Network.model_validate({f"{axis}s": length for axis, length in SLOT.items()})
    stream = open_channels(RayleighChannel(), network, seed=1).stream()
    for _ in range(slots):
        yield next(stream).reshape(*SLOT.values())


def write_npy(path: Path, slots: int) -> None:
    with path.open("wb") as file:
        header = {"descr": "<c16", "fortran_order": False, "shape": (slots, *SLOT.values())}
        npy.write_array_header_1_0(file, header)
        for channels in modelled(slots):
            file.write(channels.astype("<c16").tobytes())


def write_hdf5(path: Path, slots: int) -> None:
    with h5py.File(path, "w") as file:
        dataset = file.create_dataset("channels", (slots, *SLOT.values()), complex)
        for slot, channels in enumerate(modelled(slots)):
            dataset[slot] = channels


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gigabytes", type=float, default=4)
    parser.add_argument("--format", choices=["npy", "hdf5"], default="npy")
    arguments = parser.parse_args()
    slots = math.ceil(arguments.gigabytes * 1e9 / SLOT_BYTES)

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        data, scenario = folder / f"channels.{arguments.format}", folder / "scenario.toml"
        {"npy": write_npy, "hdf5": write_hdf5}[arguments.format](data, slots)
        scenario.write_text(
            tomli_w.dumps({"channel": {"path": data.name, "axes": ["slot", *SLOT]}})
        )
        started = time.perf_counter()
        peaks: dict[str, float] = {}
        for sample in watch_run(scenario, folder / "results"):
            for role in sample.keys() & {"dvsinr", "channel_server"}:
                peaks[role] = max(peaks.get(role, 0), sample[role].peak_mb)
        seconds = time.perf_counter() - started
        summary = json.loads((folder / "results" / "summary.json").read_text())
        print(f"{data.name}: {data.stat().st_size / 1e9:.2f} GB")

    print(f"{summary['slots']} of {slots} slots in {seconds:.0f} s, start-up included")
    for role, peak in peaks.items():
        print(f"{role}: {peak:.0f} MB at its peak")
    if summary["slots"] != slots or peaks["channel_server"] >= LIMIT_MB:
        sys.exit(f"The target is the whole file, with the channel server under {LIMIT_MB} MB.")


if __name__ == "__main__":
    main()
