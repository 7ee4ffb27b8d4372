"""Stations that send each other named arrays, in rounds. There is no coordinator."""

from collections.abc import Mapping
from inspect import Parameter, signature
from numbers import Integral
from typing import Any

from multicell.peers import PeerStrategy
from multicell.strategy import StrategyError
from signalling.exchanges.arrays import Arrays, StationCarrier, opened
from signalling.exchanges.ends import CoordinatorEnd, Exchange, Outbox
from signalling.messages.frames import Frame
from signalling.messages.joining import MAX_ROUNDS


class PeerArrays(Arrays, frozen=True, tag=54):
    """From one station to another."""


class Peer(StationCarrier):
    needs_links = False

    def start(self) -> None:
        super().start()
        if (rounds := self.strategy.rounds) != self.clock.rounds:
            raise StrategyError(
                f"the instance has {rounds!r} rounds, but the run has {self.clock.rounds}. Set "
                "rounds on the class, or from an option that is also called rounds."
            )

    def outbox(self, stamp: int) -> Outbox:
        if self.clock.phase(stamp) == self.clock.end:
            return {}
        messages = self.strategy.send(self.view(self.protected), self.clock.round(stamp))
        if messages is None:
            return {}
        if not isinstance(messages, Mapping):
            raise StrategyError(f"send() must map stations to messages, but gave {messages!r:.60}")
        own = self.cell.station
        for j in messages:
            if not (isinstance(j, Integral) and 0 <= int(j) < self.stations and j != own):
                raise StrategyError(
                    f"send() has a message for {'itself' if j == own else f'station {j!r:.60}'}. "
                    f"It must map other stations, from 0 to {self.stations - 1}, to their messages"
                )
        return {int(j): PeerArrays.of(own, stamp, arrays) for j, arrays in messages.items()}

    def take(self, stamp: int, frame: Frame) -> None:
        with opened(frame, PeerArrays) as arrays:
            self.strategy.receive(frame.sender, arrays, sent := self.clock.slot(frame.stamp))
        self.basis = max(self.basis or 0, sent)


def _traits(kind: type[PeerStrategy], _: bool, options: Mapping[str, Any]) -> dict[str, Any]:
    option = signature(kind).parameters.get("rounds")
    given = option and option.default not in (Parameter.empty, None)
    rounds = options.get("rounds", option.default if option and given else kind.rounds)
    if isinstance(rounds, bool) or not (
        isinstance(rounds, Integral) and 0 < int(rounds) <= MAX_ROUNDS
    ):
        raise StrategyError(
            f"rounds must be a whole number from 1 to {MAX_ROUNDS:,}, not {rounds!r}"
        )
    return {"rounds": int(rounds), "coordinator": False, "peers": True}


EXCHANGE = Exchange("peers", PeerStrategy, _traits, Peer, CoordinatorEnd)
