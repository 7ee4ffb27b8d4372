"""The channel server: it reads the scenario, streams the channels, and scores the beams.

Other packages use it through this module, `scenario`, `channels`, `planning`, `results`, `machine`
and `program`. This module imports no NumPy, so that the command line starts at once.
"""

from channel_server.errors import RunError, ScenarioError, UnfitStrategyError
from channel_server.version import VERSION

__all__ = ["VERSION", "RunError", "ScenarioError", "UnfitStrategyError"]
