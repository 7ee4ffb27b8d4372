"""From a strategy's name to its class."""

import pickle
from collections.abc import Collection, Mapping
from functools import cache
from inspect import signature
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from multicell.halves import CoordinatorHalf, StationHalf
from multicell.strategy import AnyStrategy, StrategyError

# A subclass of `AnyStrategy`. Its interface says what the constructor takes.
StrategyClass = type[Any]

ENTRY_POINT_GROUP = "dvsinr.strategies"

BUILT_IN = {
    "dvsinr": "multicell.strategies.dvsinr:Dvsinr",
    "dvsinr-priced": "multicell.strategies.priced:DvsinrPriced",
    "dvsinr-joint": "multicell.strategies.joint:DvsinrJoint",
    "coordinated-zf": "multicell.strategies.coordinated_zf:CoordinatedZeroForcing",
    "single-cell": "multicell.strategies.single_cell:SingleCell",
    "distributed-wmmse": "multicell.strategies.distributed_wmmse:DistributedWmmse",
    "cvsinr": "multicell.strategies.cvsinr:Cvsinr",
    "wmmse": "multicell.strategies.wmmse:Wmmse",
    "optimal": "multicell.strategies.optimal:Optimal",
    "optimal-incoherent": "multicell.strategies.optimal:OptimalIncoherent",
    "local-mr": "multicell.strategies.cell_free:LocalMr",
    "local-mmse": "multicell.strategies.cell_free:LocalMmse",
    "central-mmse": "multicell.strategies.central_mmse:CentralMmse",
}


class UnknownStrategyError(StrategyError):
    """The name is not one that this node may load, or does not lead to a strategy."""


def installed() -> dict[str, str]:
    """The strategies that installed packages offer through entry points, by name."""
    from importlib.metadata import entry_points

    return {point.name: point.value for point in entry_points(group=ENTRY_POINT_GROUP)}


def target_of(name: str, plugins: Collection[str]) -> str | None:
    """MODULE:CLASS, if the name is built in, one of `plugins`, or an entry point."""
    if ":" in name:
        return name if name in plugins else None
    return BUILT_IN.get(name) or installed().get(name)


def find_strategy(
    name: str, plugins: Collection[str] = (), options: Collection[str] = ()
) -> StrategyClass:
    """The class called `name`: built in, one of `plugins` (MODULE:CLASS), or an entry point.

    The name may have come over the network. It only ever selects among those three.

    Args:
        plugins: names to import. As a mapping, it may give a name's class, or that class pickled
            in a file.
        options: the names of options that its constructor must take.
    """
    if (target := target_of(name, plugins)) is None:
        cure = f"start it with --plugin {name}" if ":" in name else "install its package there"
        raise UnknownStrategyError(f'this node does not know the strategy "{name}": {cure}')
    given = plugins.get(name) if isinstance(plugins, Mapping) else None
    found = checked_class(target, given if isinstance(given, type) else _load(target, given))
    try:
        signature(found).bind_partial(**dict.fromkeys(options))
    except TypeError as error:
        raise UnknownStrategyError(f'the options do not fit "{name}" here: it {error}') from None
    return found


def checked_class(target: str, found: Any) -> StrategyClass:
    if not (isinstance(found, type) and issubclass(found, AnyStrategy)):
        raise UnknownStrategyError(
            f'"{target}" is not a subclass of multicell.Strategy, PeerStrategy, StationHalf or '
            "CentralStrategy"
        )
    other_half = getattr(found, "coordinator", None)
    if issubclass(found, StationHalf) and not (
        isinstance(other_half, type) and issubclass(other_half, CoordinatorHalf)
    ):
        raise UnknownStrategyError(
            f'"{target}" needs the attribute coordinator: a subclass of multicell.CoordinatorHalf'
        )
    return found


def _load(target: str, file: Path | None) -> Any:
    try:
        return resolve_name(target) if file is None else _unpickled(file)
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        if file is None and target.startswith("__main__:"):
            cause = "it belongs to a script or a notebook. Pass the class itself, from Python"
        raise UnknownStrategyError(f'cannot load the strategy "{target}": {cause}') from error


@cache
def _unpickled(file: Path) -> Any:
    """Once, as a module is imported once: a second load would reset the class's attributes."""
    return pickle.loads(file.read_bytes())
