"""The scenario's [channel] table. Each kind of channel has a model of its own keys."""

from typing import Any

from channel_server.scenario.channel.cell_free import CellFreeChannel
from channel_server.scenario.channel.file import FileChannel
from channel_server.scenario.channel.hexagonal import RayleighChannel, UrbanMacroChannel
from channel_server.scenario.channel.kind import Channel
from channel_server.scenario.channel.tr38901 import Tr38901Channel
from channel_server.scenario.error_messages import suggestion
from channel_server.scenario.table import fold_case

KINDS: dict[str, type[Channel]] = {
    kind.model_fields["model"].default: kind
    for kind in (RayleighChannel, UrbanMacroChannel, Tr38901Channel, CellFreeChannel, FileChannel)
}


def read_channel(keys: Any) -> Channel:
    """Raises ValueError, as pydantic's validators do."""
    if not isinstance(keys, dict):
        return Channel.model_validate(keys)
    # An array from Python has no path, but has its axes or its layout.
    likely = "file" if keys.keys() & {"path", "axes", "layout"} else "rayleigh"
    if not isinstance(model := fold_case(keys.get("model", likely)), str) or model not in KINDS:
        raise ValueError(
            f'channel.model must be one of {", ".join(KINDS)}; not "{model}".'
            + suggestion(str(model), KINDS)
        )
    for key in sorted(keys.keys() - KINDS[model].model_fields.keys(), key=str):
        if owners := [f'"{name}"' for name, kind in KINDS.items() if key in kind.model_fields]:
            raise ValueError(
                f"channel.{key} belongs to model {' or '.join(owners)}, but the model is "
                f'"{model}". Remove the key, or change channel.model.'
            )
    return KINDS[model].model_validate(keys | ({"model": model} if "model" in keys else {}))
