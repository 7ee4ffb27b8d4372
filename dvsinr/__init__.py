"""An emulator of coordinated cellular base stations, with an exact account of the backhaul.

The names load on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from channel_server import VERSION as __version__
from channel_server import RunError, ScenarioError

if TYPE_CHECKING:
    from dvsinr.api import compare, sweep
    from dvsinr.learning import environment
    from dvsinr.runs.result import Result, load
    from dvsinr.runs.running import run
    from dvsinr.runs.true_channels import channels
    from dvsinr.studies.results.study import Study

__all__ = [
    "Result",
    "RunError",
    "ScenarioError",
    "Study",
    "__version__",
    "channels",
    "compare",
    "environment",
    "load",
    "run",
    "sweep",
]

_HOMES = {
    "Result": "runs.result",
    "load": "runs.result",
    "run": "runs.running",
    "channels": "runs.true_channels",
    "Study": "studies.results.study",
    "compare": "api",
    "sweep": "api",
    "environment": "learning",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dvsinr' has no attribute '{name}'")
    return getattr(import_module(f"dvsinr.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
