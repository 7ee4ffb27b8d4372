"""19 stations of 8 antennas, 76 terminals and 256 subcarriers, in complex128."""

import os
import subprocess
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.speed.processes import slot_seconds
from benchmarks.speed.ratios import Ratio, in_turns, seconds
from benchmarks.speed.stepper import Stepper
from channel_server.planning import prepare
from multicell import slnr_directions
from multicell.arrays import ComplexArray, FloatArray
from multicell.model.sinr import Streams, incoherent_powers

STATIONS, ANTENNAS, STREAMS, SUBCARRIERS = 19, 8, 4, 256
NETWORK = {
    "stations": STATIONS,
    "antennas": ANTENNAS,
    "terminals": STATIONS * STREAMS,
    "subcarriers": SUBCARRIERS,
}
POWER = 1000 / SUBCARRIERS / STREAMS
REGULARISER = 1 / POWER


def one_drop() -> ComplexArray:
    """[subcarrier, terminal, station, antenna] over the noise, sorted by home station."""
    plan = prepare({"network": NETWORK})
    order = plan.first_deployment.home.argsort(kind="stable")
    channel = next(plan.source.stream())[:, order] / np.sqrt(plan.noise[0])
    return np.ascontiguousarray(channel).reshape(SUBCARRIERS, -1, STATIONS, ANTENNAS)


def beamform_and_score(channel: ComplexArray) -> FloatArray:
    """With λ = 1 on a cell's own terminals, Corollary 1 is regularised zero-forcing."""
    priority, streams = np.ones((SUBCARRIERS, STREAMS)), []
    for station in range(STATIONS):
        own = np.arange(station * STREAMS, (station + 1) * STREAMS)
        beams = slnr_directions(channel[:, own, station], priority, REGULARISER) * np.sqrt(POWER)
        streams.append(Streams(station * ANTENNAS, own, priority > 0, beams.reshape(-1, ANTENNAS)))
    side_by_side = channel.reshape(*channel.shape[:2], -1)
    signal, interference = incoherent_powers(side_by_side, streams, joint=False)
    return signal / interference


def measure() -> Iterator[Ratio]:
    if not (python := os.environ.get("SIONNA_PYTHON")):
        raise SystemExit("Set SIONNA_PYTHON to a Python that has Sionna, or use `make bench`.")
    channel, cores = one_drop(), os.cpu_count() or 1
    keys = {
        "network": {"noise_dbm": 0},
        "channel": {"axes": ["subcarrier", "terminal", "station", "antenna"]},
    }
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "given.npz"), channel=channel, power=POWER, regulariser=REGULARISER)
        command = [python, "-P", str(Path(__file__).with_name("sionna_side.py")), folder]
        unlimited = {name: text for name, text in os.environ.items() if "_THREADS" not in name}
        with subprocess.Popen(command, stdin=-1, stdout=-1, text=True, env=unlimited) as child:

            def sionna(threads: int, steps: int = 1) -> float:
                assert child.stdin is not None
                assert child.stdout is not None
                print(*[threads] * steps, sep="\n", file=child.stdin, flush=True)
                return float(np.median([float(child.stdout.readline()) for _ in range(steps)]))

            sionna(1, steps=2)
            gap = np.abs(np.load(Path(folder, "sinr.npy")) / beamform_and_score(channel) - 1).max()
            if not gap < 1e-6:
                raise SystemExit(f"Sionna's SINRs and ours differ by up to {gap:.1e}.")
            ours, whole, theirs = in_turns(
                15,
                partial(seconds, partial(beamform_and_score, channel)),
                Stepper(keys, channel).slot,
                partial(sionna, 1),
            )
            apart, threaded = in_turns(
                3,
                partial(slot_seconds, keys | {"slots": 30}, in_process=False, channels=channel),
                partial(sionna, cores, steps=5),
            )
    name = f"Beams and SINRs, beside Sionna; one core; SINRs agree to {gap:.0e}"
    yield Ratio(name, ours, theirs, faster_by=3)
    yield Ratio("Our whole slot in-process, beside that step; one core", whole, theirs, at_most=1)
    name = f"Our whole slot across processes, beside that step; {cores} cores"
    yield Ratio(name, apart, threaded, at_most=1)
