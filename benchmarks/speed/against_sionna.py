"""19 stations of 8 antennas, 76 terminals and 256 subcarriers, in complex128."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.speed.processes import slot_seconds
from benchmarks.speed.ratios import Ratio, in_turns, seconds
from benchmarks.speed.scenarios import CLUSTERS
from benchmarks.speed.sionna_process import CORES, sionna_process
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
    channel = next(plan.source.stream())[:, order] / np.sqrt(plan.radio.noise[0])
    return np.ascontiguousarray(channel).reshape(SUBCARRIERS, -1, STATIONS, ANTENNAS)


def beamform_and_score(channel: ComplexArray) -> FloatArray:
    """With λ = 1 on a cell's own terminals, Corollary 1 is regularised zero-forcing."""
    priority, streams = np.ones((SUBCARRIERS, STREAMS)), []
    for station in range(STATIONS):
        own = np.arange(station * STREAMS, (station + 1) * STREAMS)
        beams = slnr_directions(channel[:, own, station], priority, REGULARISER) * np.sqrt(POWER)
        streams.append(Streams(station * ANTENNAS, own, priority > 0, beams.reshape(-1, ANTENNAS)))
    side_by_side = channel.reshape(*channel.shape[:2], -1)
    signal, interference, _ = incoherent_powers(side_by_side, streams, joint=False)
    return signal / interference


def measure() -> Iterator[Ratio]:
    channel = one_drop()
    keys = {
        "network": {"noise_dbm": 0},
        "clusters": CLUSTERS,
        "channel": {"axes": ["subcarrier", "terminal", "station", "antenna"]},
    }
    with tempfile.TemporaryDirectory() as folder:
        np.savez(Path(folder, "given.npz"), channel=channel, power=POWER, regulariser=REGULARISER)
        with sionna_process("sionna_precoder.py", folder) as sionna:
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
                partial(sionna, CORES, steps=5),
            )
    name = f"Beams and SINRs, beside Sionna; one core; SINRs agree to {gap:.0e}"
    yield Ratio(name, ours, theirs)
    yield Ratio("Our whole slot in-process, beside that step; one core", whole, theirs)
    name = f"Our whole slot across processes, beside that step; {CORES} cores"
    yield Ratio(name, apart, threaded)
