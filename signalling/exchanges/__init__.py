"""The protocols between nodes. Each file holds one: its frames, both its ends, and its traits."""

from collections.abc import Mapping
from typing import Any

from multicell.strategies.catalogue import StrategyClass
from multicell.strategy import StrategyError
from signalling.exchanges import alone, arrays, peers, precoding, table_one
from signalling.exchanges.ends import Exchange
from signalling.messages.codec import ProtocolError
from signalling.messages.joining import Traits

# A strategy has the first that gives traits for its class.
EXCHANGES = [each.EXCHANGE for each in (alone, table_one, precoding, arrays, peers)]


def traits_of(kind: StrategyClass, weights_change: bool, options: Mapping[str, Any]) -> Traits:
    for exchange in EXCHANGES:
        if traits := exchange.traits_for(kind, weights_change, options):
            return traits
    raise StrategyError(f"no exchange fits the class {kind.__name__}")


def exchange_of(traits: Traits) -> Exchange:
    for exchange in EXCHANGES:
        if exchange.name == traits.exchange:
            return exchange
    raise ProtocolError(f'there is no exchange "{traits.exchange}"')
