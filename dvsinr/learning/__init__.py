"""`dvsinr.environment`: the stations as the agents of a learning loop."""

from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, Literal

from channel_server.scenario import ScenarioSource
from dvsinr.runs.running import with_axes

if TYPE_CHECKING:
    from dvsinr.learning.parallel_env import Environment


def environment(
    scenario: ScenarioSource = None,
    *,
    settings: Mapping[str, Any] | None = None,
    channels: Any = None,
    axes: Sequence[str] | None = None,
    actions: Literal["powers", "beams"] = "powers",
    reward: Literal["network", "own"] = "network",
    rows: int | None = None,
    coordinated: bool = True,
    joint: bool = False,
) -> "Environment":
    """A PettingZoo `ParallelEnv`. An agent is a station, a step a slot, and an episode a run.

    `multicell.Agent` describes the observations and the actions.

    Args:
        scenario: a TOML file, or its keys as a dictionary. The agents replace its strategy.
        settings: dotted keys that override the scenario's, as `--set` does.
        channels: complex amplitude gains H of y = Hx, in place of a channel file.
        axes: the names of their axes, as in `channel.axes`.
        actions: "powers" for a power and a priority for each terminal and subcarrier, or "beams".
        reward: the slot's weighted sum of the scenario's quality, over the whole "network" or over
            the station's "own" home terminals.
        rows: how many terminals (or layers) an observation and an action hold; by default all.
            Those that find no row are never served.
        coordinated: False trades no schedules. Unless `joint` is set, a station then knows only
            its home terminals.
        joint: whether stations that serve one terminal send it the same symbols.

    Raises:
        ImportError: without the extra `learn`.
        ScenarioError: for bad input.

    Example:
        >>> env = dvsinr.environment({"slots": 20})
        >>> observations, infos = env.reset(seed=1)
        >>> observations["station_0"].shape  # subcarrier, row, feature
        (12, 8, 21)
    """
    for package in ("gymnasium", "pettingzoo"):
        if find_spec(package) is None:
            raise ModuleNotFoundError(
                f"dvsinr.environment needs {package}, which is not installed. Install this "
                "package with its learn extra, as in pip install '.[learn]', or run pip install "
                "pettingzoo.",
                name=package,
            )
    from dvsinr.learning.parallel_env import Environment

    traits = {"actions": actions, "rows": rows, "coordinated": coordinated, "joint": joint}
    return Environment(scenario, with_axes(settings, axes), channels, reward, traits)
