"""What the [channel] tables of all kinds have in common."""

from typing import Any

from channel_server.scenario.network import Network
from channel_server.scenario.table import Table


class Channel(Table):
    model: str

    def given(self, key: str) -> Any:
        """None for a key that this kind lacks."""
        return getattr(self, key, None)

    def filled(self) -> dict[str, Any]:
        """With every default filled in, ready for TOML."""
        return self.model_dump(exclude_none=True)

    def with_defaults(self, network: Network) -> Network:
        """Some kinds have a band and a power of their own."""
        return network

    def refuse_both(self, one: str, other: str) -> None:
        if self.given(one) is not None and self.given(other) is not None:
            raise ValueError(f"channel.{one} and channel.{other} are both set. Remove one.")
