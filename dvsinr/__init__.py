"""An emulator of coordinated cellular base stations, with an exact account of the backhaul.

The names load on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from channel_server import VERSION as __version__
from channel_server import RunError, ScenarioError

if TYPE_CHECKING:
    from dvsinr.api.result import Result, load
    from dvsinr.api.single_run import run
    from dvsinr.api.studies import compare, sweep
    from dvsinr.api.study import Study
    from dvsinr.learning import environment
    from dvsinr.runs.true_channels import channels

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
    "Result": "api.result",
    "load": "api.result",
    "run": "api.single_run",
    "channels": "runs.true_channels",
    "Study": "api.study",
    "compare": "api.studies",
    "sweep": "api.studies",
    "environment": "learning",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dvsinr' has no attribute '{name}'")
    return getattr(import_module(f"dvsinr.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
