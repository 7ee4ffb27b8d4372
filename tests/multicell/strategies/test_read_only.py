"""No array that a user's strategy is handed can be written to."""

from collections.abc import Mapping
from dataclasses import is_dataclass

import numpy as np
import pytest

import dvsinr
from multicell.joint.coordinator import JointCoordinator
from multicell.strategies.cvsinr import Cvsinr
from multicell.strategies.joint import DvsinrJoint
from multicell.strategies.priced import DvsinrPriced
from multicell.strategy import View

METHODS = ["__init__", "check", "hear", "schedule", "allocate", "beamform", "send", "receive"]


def arrays_in(value, path):
    if isinstance(value, np.ndarray):
        yield path, value
    elif is_dataclass(value):
        yield from arrays_in(vars(value), path)
    elif isinstance(value, Mapping):
        for name, each in value.items():
            yield from arrays_in(each, f"{path}.{name}")
    if isinstance(value, View):
        yield from arrays_in(value.forecast(2)._asdict(), f"{path}.forecast")


def watched(kind, writable, **attributes):
    """A subclass that notes whether each array among its methods' arguments can be written to."""

    def watch(name):
        def method(self, *arguments):
            for place, argument in enumerate(arguments):
                for path, array in arrays_in(argument, f"{kind.__name__}.{name}({place})"):
                    writable[path] = writable.get(path, False) or array.flags.writeable
            return getattr(kind, name)(self, *arguments)

        return method

    methods = {name: watch(name) for name in METHODS if hasattr(kind, name)}
    return type("Watched", (kind,), methods | attributes)


@pytest.mark.parametrize("weights", ["equal", "throughput-fair"])
@pytest.mark.parametrize(
    ("kind", "among"),
    [
        (DvsinrPriced, "DvsinrPriced.hear(0).caused"),
        (Cvsinr, "Cvsinr.beamform(0).constraints.budgets"),
        (DvsinrJoint, "JointCoordinator.__init__(0).weights"),
    ],
)
def test_all_arrays_are_read_only(kind, among, weights):
    writable = {}
    scenario = {
        "strategy": watched(kind, writable, coordinator=watched(JointCoordinator, writable)),
        "slots": 12,
        "warmup": 0,
        "network": {"subcarriers": 2},
        "clusters": {"refresh_slots": 8},
        "objective": {"weights": weights},
        "impairments": {"csi_error_db": -20},
        "csi": {"tracker": True},
    }
    dvsinr.run(scenario, in_process=True)
    assert among in writable
    assert [path for path, can in writable.items() if can] == []
