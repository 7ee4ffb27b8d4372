"""The protocols between nodes. Each file holds one: its frames, both its ends, and its traits."""

from multicell.strategies.catalogue import StrategyClass
from multicell.strategy import StrategyError
from signalling.exchanges import alone, arrays, precoding, table_one
from signalling.exchanges.ends import Exchange
from signalling.messages.codec import ProtocolError
from signalling.messages.joining import Traits

# A strategy has the first that gives traits for its class.
EXCHANGES = [alone.EXCHANGE, table_one.EXCHANGE, precoding.EXCHANGE, arrays.EXCHANGE]


def traits_of(kind: StrategyClass, weights_change: bool) -> Traits:
    for exchange in EXCHANGES:
        if traits := exchange.traits_for(kind, weights_change):
            return traits
    raise StrategyError(f"no exchange fits the class {kind.__name__}")


def exchange_of(traits: Traits) -> Exchange:
    for exchange in EXCHANGES:
        if exchange.name == traits.exchange:
            return exchange
    raise ProtocolError(f'there is no exchange "{traits.exchange}"')
