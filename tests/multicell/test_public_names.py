"""What importing `multicell` offers, and what it costs a station."""

import subprocess
import sys
from types import ModuleType

import pytest

import multicell


@pytest.mark.parametrize("name", multicell.__all__)
def test_no_public_name_is_missing_or_hidden_by_a_module(name):
    assert not isinstance(getattr(multicell, name), ModuleType)
    assert name in dir(multicell)


def test_no_built_in_strategy_loads_a_solver_when_it_is_imported():
    script = (
        "import sys; from multicell.strategies.catalogue import BUILT_IN, find_strategy;"
        "[find_strategy(name) for name in BUILT_IN];"
        "sys.exit(', '.join({'scipy', 'clarabel'} & set(sys.modules)) or 0)"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
