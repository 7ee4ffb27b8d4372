"""PettingZoo's parallel interface, over one episode after another."""

import warnings
from collections.abc import Mapping
from typing import Any, get_args

import numpy as np
from gymnasium.spaces import Box
from gymnasium.utils import EzPickle
from numpy.typing import ArrayLike
from pettingzoo import ParallelEnv
from threadpoolctl import ThreadpoolController

from channel_server import RunError, ScenarioError
from channel_server.planning import Plan, doubts, prepare
from channel_server.scenario import ScenarioSource, errors_in, scenario_keys
from dvsinr.learning.episode import Episode, agent_class
from dvsinr.learning.policy_class import Policy, policy_class
from dvsinr.runs.class_names import ClassNames
from dvsinr.runs.running import plan_run
from dvsinr.studies.design.grid import checked_count
from multicell import Agent
from multicell.agent.actions import ActionKind, action_shape, checked_action
from multicell.agent.observations import FEATURES, Observation, observation_shape

Observations = dict[str, Observation]
Infos = dict[str, dict[str, Any]]

# Above the seeds that people report and those of `--tune`, so that no policy is trained on them.
DRAWN_SEEDS = 2**32, 2**63
# No feature is beyond this: it is a power of 400 dB.
_LARGEST_FEATURE = 40


class Environment(ParallelEnv[str, Observation, ArrayLike], EzPickle):  # type: ignore[misc]
    """What `dvsinr.environment` returns. A copy or a pickle of it starts anew.

    The agents are "station_0", "station_1" and so on. Each one's info has the episode's `seed`,
    the coming `slot`, the terminal in each row (`terminals`, or −1), and all terminals' `rates` in
    the last slot. No station could know the infos, the rewards, `state` or `summary` at once.

    Attributes:
        features: the names of an observation's first features. The channel's direction follows.
    """

    metadata = {"name": "dvsinr_v0", "render_modes": []}  # noqa: RUF012 - as PettingZoo has it
    render_mode = None
    features = FEATURES

    def __init__(
        self,
        scenario: ScenarioSource,
        settings: Mapping[str, Any],
        channels: Any,
        reward: str,
        traits: Mapping[str, Any],
    ) -> None:
        EzPickle.__init__(self, scenario, settings, channels, reward, traits)
        _check_arguments(settings, reward, traits)
        self._channels, self._own_reward, self._traits = channels, reward == "own", dict(traits)
        self._rows_given = traits["rows"] is not None
        self._threads = ThreadpoolController()
        with errors_in(scenario):
            named = ClassNames().named
            keys = scenario_keys(named(scenario), named(settings))
            plan = _first_plan(keys, channels, agent_class(traits))
        for doubt in doubts(plan):
            warnings.warn(doubt, stacklevel=3)
        self._keys = scenario_keys(
            keys, {"strategy": plan.scenario.strategy, "slots": plan.slots, "warmup": plan.warmup}
        )
        self._plugins = {plan.scenario.strategy: agent_class(traits)}
        if channels is not None:
            self._keys.setdefault("channel", {}).setdefault("model", "file")
        self._lay_out(plan)
        self._random: np.random.Generator | None = None
        self._episode: Episode | None = None
        self._observations: Observations = {}
        self.agents: list[str] = []

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observations, Infos]:
        """Start the run with that seed. The scenario's seed is not used.

        Without one, a seed is drawn: from the last that was given, or else from entropy. It is
        above 2³², so that you do not train on the drops that you report.
        """
        # Not before now, or processes that are forked from one environment would draw alike.
        self._random = self._random or np.random.default_rng()
        drop = int(self._random.integers(*DRAWN_SEEDS)) if seed is None else seed
        plan = prepare(scenario_keys(self._keys, {"seed": drop}), self._channels, self._plugins)
        self._seed = plan.scenario.seed
        if seed is not None:
            self._random = np.random.default_rng(self._seed)
        self._episode = Episode(plan, self._traits, self._threads)
        self.agents = self.possible_agents.copy()
        return self._observe(self._episode, np.zeros(plan.source.terminals))

    def step(
        self, actions: Mapping[str, ArrayLike]
    ) -> tuple[Observations, dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Transmit for one slot. A wrong shape or a NaN raises ValueError, and changes nothing.

        Every agent needs an action. It is ignored while the station acts alone, and while it is
        down or has no data, when its observation is zero too. An episode is truncated after the
        scenario's `slots`, with the observations of the slot that would follow. Where a channel
        file ends there, they have its last channels again.
        """
        episode, agents = self._episode, self.agents
        if episode is None or not agents:
            cause = "no episode has begun" if episode is None else "the episode is over"
            raise RunError(f"{cause}. Call reset() before the next step().")
        checked = self._checked(actions)
        # An error or Ctrl-C within the slot ends the episode.
        self.agents = []
        score = episode.play(checked)
        self.agents = [] if episode.over else agents
        own = score.by_station.tolist() if self._own_reward else [score.objective] * len(agents)
        observations, infos = self._observe(episode, score.rates)
        ended = dict.fromkeys(agents, False), dict.fromkeys(agents, episode.over)
        return observations, dict(zip(agents, own, strict=True)), *ended, infos

    def state(self) -> Observation:
        """All the observations in one vector, for a central critic."""
        self._started()
        return np.concatenate([each.ravel() for each in self._observations.values()])

    def summary(self) -> dict[str, Any]:
        """The episode's rates and backhaul counts so far, under their keys in summary.json.

        The means leave out a run's warm-up. An episode that is too short for that has none.
        """
        return self._started().recorder.figures()

    def strategy(self, policy: Policy | Mapping[str, Policy], name: str = "Learned") -> type[Agent]:
        """A class for `run`, `compare` and `sweep`, whose stations act as they do here.

        Args:
            policy: from an observation to an action; or one such function for each agent.
            name: of the class, as results show it.
        """
        traits = self._traits | {"drops_terminals": self._rows_given}
        return policy_class(name, policy, self.possible_agents, traits)

    def _lay_out(self, plan: Plan) -> None:
        source, kind = plan.source, self._traits["actions"]
        rows = self._traits["rows"] = self._traits["rows"] or source.terminals * plan.radio.layers
        self.possible_agents = [f"station_{j}" for j in range(plan.stations)]
        self.observation_spaces: dict[str, Box] = {}
        self.action_spaces: dict[str, Box] = {}
        for agent, antennas in zip(self.possible_agents, source.antennas, strict=True):
            sizes = source.subcarriers, rows, antennas
            self.observation_spaces[agent] = Box(-1, _LARGEST_FEATURE, observation_shape(*sizes))
            self.action_spaces[agent] = Box(-1, 1, action_shape(kind, *sizes))
        length = sum(box.low.size for box in self.observation_spaces.values())
        self.state_space = Box(-1, _LARGEST_FEATURE, (length,))

    def _started(self) -> Episode:
        if self._episode is None:
            raise RunError("no episode has begun. Call reset() first.")
        return self._episode

    def _checked(self, actions: Mapping[str, ArrayLike]) -> dict[int, Any]:
        if not isinstance(actions, Mapping):
            raise ValueError(f"step() takes a dictionary of actions, not {type(actions).__name__}.")
        for agent in actions.keys() ^ set(self.agents):
            fault = f"{agent!r} is no agent" if agent in actions else f"{agent} has no action"
            raise ValueError(f"{fault}. The agents are {self.agents[0]} to {self.agents[-1]}.")
        return {
            station: checked_action(actions[agent], box.shape, f"{agent}'s")
            for station, (agent, box) in enumerate(self.action_spaces.items())
        }

    def _observe(self, episode: Episode, rates: ArrayLike) -> tuple[Observations, Infos]:
        infos = {}
        for station, (agent, box) in enumerate(self.observation_spaces.items()):
            terminals = np.full(box.shape[1], -1)
            if turn := episode.turns.get(station):
                terminals[: len(turn.terminals)] = turn.terminals
                self._observations[agent] = turn.observation
            else:
                self._observations[agent] = np.zeros(box.shape, np.float32)
            infos[agent] = {
                "seed": self._seed,
                "slot": episode.slot,
                "terminals": terminals,
                "rates": rates,
            }
        return dict(self._observations), infos


def _first_plan(keys: dict[str, Any], channels: Any, agents: type[Agent]) -> Plan:
    """With a run's warm-up, or with none if the episode is too short for that."""
    try:
        return plan_run(keys, {"strategy": agents}, channels)[0]
    except ScenarioError:
        if "warmup" in keys:
            raise
    return plan_run(keys, {"strategy": agents, "warmup": 0}, channels)[0]


def _check_arguments(settings: Mapping[str, Any], reward: str, traits: Mapping[str, Any]) -> None:
    if "strategy" in settings:
        raise ScenarioError("an environment's agents are its strategy. Remove that setting.")
    for name, given, allowed in [
        ("actions", traits["actions"], get_args(ActionKind)),
        ("reward", reward, ("network", "own")),
    ]:
        if given not in allowed:
            raise ScenarioError(f'{name} must be "{allowed[0]}" or "{allowed[1]}", not {given!r}.')
    for name in ("coordinated", "joint"):
        if not isinstance(traits[name], bool):
            raise ScenarioError(f"{name} must be True or False, not {traits[name]!r}.")
    if traits["rows"] is not None:
        checked_count("rows", traits["rows"])
