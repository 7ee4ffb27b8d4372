"""A copy of a user's class, for processes that cannot import it as it now is."""

import io
import sys
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any

import cloudpickle

from channel_server import ScenarioError
from dvsinr.runs.class_definition import Definition
from dvsinr.runs.user_code import is_importable, is_users


def pickled(name: str, kind: type) -> bytes:
    """The user's modules go by value, so that a setting made after their import goes along."""
    wanted = Definition(kind, with_state=True).followed
    modules = [sys.modules[each] for each in wanted - cloudpickle.list_registry_pickle_by_value()]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        _Pickler(file := io.BytesIO()).dump(kind)
        return file.getvalue()
    except Exception as error:
        by_name = f', name the class as "{name}"' * is_importable(kind)
        raise ScenarioError(
            f'the class "{kind.__name__}" cannot be sent to other processes: {error}. Create or '
            f"import that object within a method{by_name}, or pass in_process=True."
        ) from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """cloudpickle refuses the first of these two, and sends only the name of the second."""

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, cached_property):
            return cached_property, (thing.func,), {"attrname": thing.attrname}
        if isinstance(thing, type(lru_cache(int))) and is_users(thing.__module__):
            return _cached, (thing.__wrapped__, thing.cache_parameters())
        return super().reducer_override(thing)


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Any:
    return lru_cache(**parameters)(function)
