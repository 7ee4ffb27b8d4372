"""A run in this process that stops in each slot, where the stations have their CSI."""

from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, NoReturn

import numpy as np
from threadpoolctl import ThreadpoolController

from bs_node.machine import Station
from channel_server import RunError
from channel_server.planning import Plan
from dvsinr.learning.extra_slot import EpisodeRecorder, OpenEndedPlan
from dvsinr.runs.in_process import InProcessDriver
from multicell import Agent, Reports, View
from multicell.agent.observations import Observation
from multicell.arrays import FloatArray, IntArray


class Turn(NamedTuple):
    """A station that waits for its action.

    Attributes:
        terminals: the network's index of each row that is in use.
    """

    agent: "WaitingAgent"
    observation: Observation
    terminals: IntArray


class WaitingAgent(Agent):
    """Hands its observation to `wait`, and gets its action while the station is paused."""

    wait: Callable[[int, Turn], None]

    def begin(self, view: View, reports: Reports | None) -> None:
        observation = self._observer.observe(view, reports)
        self.wait(view.slot, Turn(self, observation, self.cell.terminals[self._order]))

    def play(self, action: FloatArray) -> None:
        self._decide(action)

    def act(self, observation: Observation) -> NoReturn:
        raise AssertionError("its action comes from the environment")


def agent_class(attributes: Mapping[str, Any]) -> type[WaitingAgent]:
    return type("Agent", (WaitingAgent,), dict(attributes))


class Score(NamedTuple):
    """Of one slot.

    Attributes:
        rates: in bit/s/Hz, [terminal].
        objective: the weighted sum of the terminals' quality, which by default is their rate.
        by_station: its part for each station's home terminals.
    """

    rates: FloatArray
    objective: float
    by_station: FloatArray


class Episode:
    """
    Args:
        traits: the attributes of the agents' class.

    Attributes:
        slot: the one that waits for actions.
    """

    def __init__(
        self, plan: Plan, traits: Mapping[str, Any], threads: ThreadpoolController
    ) -> None:
        self.slot = 0
        self._plan, self._threads = plan, threads
        self._scores: deque[Score] = deque()
        self._turns: dict[int, dict[int, Turn]] = {}
        self._home = np.full(plan.source.terminals, -1)
        self.recorder = EpisodeRecorder(plan, self._score)
        plugins = {plan.scenario.strategy: agent_class({**traits, "wait": self._wait})}
        self._driver = InProcessDriver(OpenEndedPlan(plan), self.recorder, plugins, pausing=True)
        with threads.limit(limits=1):
            self._deliver()

    @property
    def over(self) -> bool:
        return self.slot == self._plan.slots

    @property
    def turns(self) -> Mapping[int, Turn]:
        """By station. One that is down, or rests with empty queues, has none."""
        return self._turns.get(self.slot, {})

    def play(self, actions: Mapping[int, FloatArray]) -> Score:
        """Finish the slot. If no station was on the air, the server has done so already."""
        for station, turn in self._turns.pop(self.slot, {}).items():
            turn.agent.play(actions[station])
        if not self._scores:
            with self._threads.limit(limits=1):
                for name, node in self._driver.nodes.items():
                    if isinstance(node, Station) and node.paused:
                        self._driver.send(name, node.resume())
                self._deliver()
        self.slot += 1
        return self._scores.popleft()

    def _deliver(self) -> None:
        while self._driver.queue:
            self._driver.deliver()
        if self.recorder.failure:
            raise RunError(self.recorder.failure)

    def _score(self, row: dict[str, Any]) -> None:
        values = row["weights"] * row["terminal_qualities"]
        by_station = np.bincount(self._home + 1, values, self._plan.stations + 1)[1:].astype(float)
        self._scores.append(Score(row["terminal_rates"], row["weighted_sum_quality"], by_station))

    def _wait(self, slot: int, turn: Turn) -> None:
        cell = turn.agent.cell
        self._home[cell.terminals // cell.layers] = cell.home
        self._turns.setdefault(slot, {})[cell.station] = turn
