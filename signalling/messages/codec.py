"""A message on the wire is one msgpack array: [type, field, field, ...].

A message's class is its schema. Decoding checks every field against its annotation, so a state
machine never sees a value of the wrong type. Trailing nil fields are left out, and further
trailing fields are ignored, so that a message can grow without a new version.
"""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, TypeVar, Union

from msgspec import DecodeError, Meta, Struct, msgpack
from msgspec.structs import astuple

# A node's first message has its version as its type. So no other message has a type below 16.
VERSION = 2
_VERSIONS = range(1, 16)
MAX_MESSAGE_BYTES = 2**28
MAX_LIST_LENGTH = 2**17

Item = TypeVar("Item")
Count = Annotated[int, Meta(ge=0, lt=2**62)]
NodeNumber = Annotated[int, Meta(ge=-1, lt=2**62)]
# The limit is checked first. Without it, ten bytes could claim an array that fills the memory.
Many = Annotated[tuple[Item, ...], Meta(max_length=MAX_LIST_LENGTH)]


class ProtocolError(Exception):
    """The peer's fault: a message that is malformed, repeated or out of turn."""


class VersionError(ProtocolError):
    """The peer speaks another version of the protocol."""


class Record(Struct, frozen=True, array_like=True, gc=False):
    """An array of fields. Only a field that may be nil has a default."""


class Message(Record, frozen=True):
    """The base of all messages. A subclass that has a `tag`, its type, can travel."""

    def __init_subclass__(cls) -> None:
        message_types.cache_clear()
        _decoder.cache_clear()

    @property
    def code(self) -> Any:
        return self.__struct_config__.tag


class _Head(Record, frozen=True):
    code: int


_pack = msgpack.Encoder().encode
_MALFORMED = (DecodeError, UnicodeDecodeError, RecursionError)


@cache
def message_types() -> dict[int, type[Message]]:
    """All that have been defined, by their types."""
    kinds = [Message]
    for kind in kinds:
        kinds += kind.__subclasses__()
    return {tag: kind for kind in kinds if isinstance(tag := kind.__struct_config__.tag, int)}


@cache
def _decoder() -> Callable[[bytes], Message]:
    return msgpack.Decoder(Union[*message_types().values()]).decode


def encode(message: Message) -> bytes:
    values = astuple(message)
    if not values or values[-1] is not None:
        return _pack(message)
    while values and values[-1] is None:
        values = values[:-1]
    return _pack((message.__struct_config__.tag, *values))


def decode(payload: bytes) -> Message:
    """The message in `payload`, or ProtocolError."""
    try:
        return _decoder()(payload)
    except _MALFORMED as error:
        cause = str(error)
    try:
        code = msgpack.decode(payload, type=_Head).code
    except _MALFORMED:
        raise ProtocolError(f"not a msgpack array that starts with a type ({cause})") from None
    if code in _VERSIONS and code != VERSION:
        raise VersionError(f"protocol version {code} was offered, but {VERSION} is needed")
    kind = message_types().get(code)
    raise ProtocolError(f"{kind.__name__}: {cause}" if kind else f"unknown message type {code}")


def wire_size(payload: bytes) -> int:
    """The bytes that TCP carries for it, with ZeroMQ's frame header."""
    return len(payload) + (2 if len(payload) < 256 else 9)


def refuse_nan(*values: float) -> None:
    """For the `__post_init__` of a record with numbers, since an annotation cannot say this."""
    if any(value != value for value in values):
        raise ProtocolError("found NaN where a number belongs")


def out_of_turn(message: Message) -> ProtocolError:
    return ProtocolError(f"{type(message).__name__} is repeated or out of turn")
