"""`env.strategy`: a strategy class around a trained policy."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from numpy.typing import ArrayLike

from channel_server import ScenarioError
from multicell import Agent, Cell
from multicell.agent.observations import Observation

Policy = Callable[[Observation], ArrayLike]


class PolicyAgent(Agent):
    """
    Attributes:
        policies: one for all stations, or a list by station.
        drops_terminals: whether the user asked for fewer rows than a cluster may need.
    """

    policies: Policy | list[Policy]
    drops_terminals: bool

    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)
        policies = type(self).policies
        if isinstance(policies, list) and cell.station >= len(policies):
            raise ValueError(f"there are policies for only {len(policies)} stations")
        if self.rows and len(cell.terminals) > self.rows and not self.drops_terminals:
            raise ValueError(
                f"the policy has {self.rows} rows, but this station knows {len(cell.terminals)} "
                "terminals. Give dvsinr.environment as many rows as the largest network needs; "
                "with fewer, the last terminals are never served."
            )
        self._policy = policies[cell.station] if isinstance(policies, list) else policies

    def act(self, observation: Observation) -> ArrayLike:
        return self._policy(observation)


def policy_class(
    name: str,
    policy: Policy | Mapping[str, Policy],
    agents: Sequence[str],
    traits: Mapping[str, Any],
) -> type[Agent]:
    policies: Policy | list[Policy]
    if isinstance(policy, Mapping):
        policies = [_checked(policy.get(agent), f"{agent}'s policy") for agent in agents]
    else:
        policies = _checked(policy, "the policy")
    return type(name, (PolicyAgent,), {**traits, "policies": policies, "__module__": "__main__"})


def _checked(policy: Any, whose: str) -> Policy:
    if not callable(policy):
        raise ScenarioError(f"{whose} must be a function of an observation, not {policy!r}.")
    return policy
