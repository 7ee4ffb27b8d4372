"""How time and backhaul grow with the cells."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.speed.ratios import Ratio
from benchmarks.speed.stepper import SETTLING_SLOTS, Stepper
from channel_server.planning import prepare
from signalling.machine import CENTRAL, SERVER

CELLS = (19, 57, 190)
SERVED, KNOWN = 4, 16
ROUNDS = 12


def equal_clusters(cells: int) -> dict[str, Any]:
    """Each station serves its own terminals, and knows the others that it reaches best."""
    network = {"stations": cells, "terminals": SERVED * cells}
    deployment = prepare({"network": network}).first_deployment
    own = deployment.clusters.serve
    nearness = deployment.gain / deployment.gain.max(axis=0) + own
    known = np.argsort(-nearness, axis=1)[:, :KNOWN]
    serve = [np.flatnonzero(row).tolist() for row in own]
    return {"network": network, "clusters": {"coordinate": known.tolist(), "serve": serve}}


def measure() -> Iterator[Ratio]:
    steppers = [Stepper(equal_clusters(cells)) for cells in CELLS]
    slots = [[stepper.by_node() for stepper in steppers] for _ in range(ROUNDS)]
    server, central = (
        np.array([[s[node] for s in row] for row in slots]).T for node in (SERVER, CENTRAL)
    )
    everyone = np.array([[sum(spent.values()) for spent in row] for row in slots]).T
    station = (everyone - server - central) / np.array(CELLS)[:, None]
    shares = np.array(CELLS) * (SETTLING_SLOTS + ROUNDS)
    sent = (
        np.array([[stepper.writer.ledger.summary()["bytes"]] for stepper in steppers])
        / shares[:, None]
    )
    for i, cells in enumerate(CELLS[1:], 1):
        beside = f"at {cells} cells, beside {CELLS[0]}"
        yield Ratio(f"One station's time {beside}", station[i], station[0])
        yield Ratio(f"Its backhaul per slot {beside}", sent[i], sent[0], unit="B")
        yield Ratio(f"The coordinator's time {beside}", central[i], central[0])
        yield Ratio(f"The channel server's time {beside}", server[i], server[0])
