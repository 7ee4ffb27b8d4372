"""From a strategy's name to its class."""

from collections.abc import Collection
from inspect import signature
from pkgutil import resolve_name
from typing import Literal

from multicell.strategy import CentralStrategy, Strategy

ENTRY_POINT_GROUP = "dvsinr.strategies"

BUILT_IN = {
    "dvsinr": "multicell.strategies.dvsinr:Dvsinr",
    "dvsinr-priced": "multicell.strategies.priced:DvsinrPriced",
    "coordinated-zf": "multicell.strategies.coordinated_zf:CoordinatedZeroForcing",
    "single-cell": "multicell.strategies.single_cell:SingleCell",
    "cvsinr": "multicell.strategies.cvsinr:Cvsinr",
    "wmmse": "multicell.strategies.wmmse:Wmmse",
    "optimal": "multicell.strategies.optimal:Optimal",
    "optimal-incoherent": "multicell.strategies.optimal:OptimalIncoherent",
}


class UnknownStrategyError(LookupError):
    """The name is not one that this node may load, or does not lead to a strategy."""


def installed() -> dict[str, str]:
    """The strategies that installed packages offer through entry points, by name."""
    from importlib.metadata import entry_points

    return {point.name: point.value for point in entry_points(group=ENTRY_POINT_GROUP)}


def traits_of(
    kind: type[Strategy] | type[CentralStrategy],
) -> tuple[Literal["coordinated", "alone", "centralised"], bool, bool]:
    """Where it runs, whether it needs all channels, and whether it takes any power limits."""
    if issubclass(kind, CentralStrategy):
        return "centralised", kind.all_channels, kind.any_constraints
    return "coordinated" if kind.coordinated else "alone", False, False


def find_strategy(
    name: str, plugins: Collection[str] = (), options: Collection[str] = ()
) -> type[Strategy] | type[CentralStrategy]:
    """The class called `name`: built in, one of `plugins` (MODULE:CLASS), or an entry point.

    The name may have come over the network. It only ever selects among those three.

    Args:
        options: the names of options that its constructor must take.
    """
    target = BUILT_IN.get(name) or (name if name in plugins else installed().get(name))
    if target is None:
        cure = f"start it with --plugin {name}" if ":" in name else "install its package there"
        raise UnknownStrategyError(f'this node does not know the strategy "{name}": {cure}')
    try:
        found = resolve_name(target)
    except Exception as error:
        raise UnknownStrategyError(
            f'cannot load the strategy "{target}": {type(error).__name__}: {error}'
        ) from error
    if not (isinstance(found, type) and issubclass(found, Strategy | CentralStrategy)):
        raise UnknownStrategyError(
            f'"{target}" is not a subclass of multicell.Strategy or multicell.CentralStrategy'
        )
    try:
        signature(found).bind_partial(**dict.fromkeys(options))
    except TypeError as error:
        raise UnknownStrategyError(f'the options do not fit "{name}" here: it {error}') from None
    return found
