"""A message on the wire is one msgpack array: [version, type, field, field, ...].

A message's class is its schema. Decoding checks every field against its annotation, so a state
machine never sees a value of the wrong type. Trailing nil fields are left out, and further
trailing fields are ignored, so that a message can grow without a new version.
"""

from collections.abc import Callable
from functools import cache
from typing import Annotated, Any, ClassVar, TypeVar, get_args

from msgspec import DecodeError, Meta, Struct, defstruct, msgpack
from msgspec.structs import astuple, fields

VERSION = 1
MAX_MESSAGE_BYTES = 2**28
MAX_LIST_LENGTH = 2**17
REFUSAL_CODE = 0

Item = TypeVar("Item")
Count = Annotated[int, Meta(ge=0, lt=2**62)]
# The limit is checked first. Without it, ten bytes could claim an array that fills the memory.
Many = Annotated[tuple[Item, ...], Meta(max_length=MAX_LIST_LENGTH)]


class ProtocolError(Exception):
    """The peer's fault: a message that is malformed, repeated or out of turn."""


class VersionError(ProtocolError):
    """The peer speaks another version of the protocol."""


class Record(Struct, frozen=True, array_like=True, gc=False):
    """An array of fields. Only a field that may be nil has a default."""


class Message(Record, frozen=True):
    """The base of all messages. A subclass that sets a `code` can travel by itself."""

    code: ClassVar[int]

    def __init_subclass__(cls) -> None:
        if "code" in vars(cls):
            MESSAGE_TYPES[cls.code] = cls


class _Header(Record, frozen=True):
    version: int
    code: int


MESSAGE_TYPES: dict[int, type[Message]] = {}
_pack = msgpack.Encoder().encode
_read_header = msgpack.Decoder(_Header).decode
_MALFORMED = (DecodeError, UnicodeDecodeError, RecursionError)


def encode(message: Message) -> bytes:
    return _pack((VERSION, message.code, *_values(message)))


def decode(payload: bytes) -> Message:
    """The message in `payload`, or ProtocolError."""
    try:
        header = _read_header(payload)
    except _MALFORMED as error:
        raise ProtocolError(
            f"not a msgpack array that starts with a version and a type ({error})"
        ) from None
    if header.version != VERSION and header.code != REFUSAL_CODE:
        raise VersionError(
            f"protocol version {header.version} was offered, but {VERSION} is needed"
        )
    if (kind := MESSAGE_TYPES.get(header.code)) is None:
        raise ProtocolError(f"unknown message type {header.code}")
    try:
        return kind(*astuple(_reader(header.code)(payload))[2:])
    except _MALFORMED as error:
        raise ProtocolError(f"{kind.__name__}: {error}") from None


def wire_size(message: Message) -> int:
    """The bytes that TCP carries for a message: its payload and ZeroMQ's frame header."""
    size = len(encode(message))
    return size + (2 if size < 256 else 9)


def refuse_nan(*values: float) -> None:
    """For the `__post_init__` of a record with numbers, since an annotation cannot say this."""
    if any(value != value for value in values):
        raise ProtocolError("found NaN where a number belongs")


def _values(record: Record) -> tuple[Any, ...]:
    """Without trailing nils, also in the records within it."""
    values = astuple(record)
    for place in _places_to_trim(type(record)):
        if values[place] is not None:
            values = (*values[:place], _values(values[place]), *values[place + 1 :])
    while values and values[-1] is None:
        values = values[:-1]
    return values


@cache
def _places_to_trim(kind: type[Record]) -> list[int]:
    """Of the fields that hold a record which may end in nil. No list holds such records."""
    return [
        place
        for place, field in enumerate(fields(kind))
        for choice in get_args(field.type) or [field.type]
        if getattr(choice, "__struct_defaults__", None)
    ]


@cache
def _reader(code: int) -> Callable[[bytes], Any]:
    """Decodes the header and then the message's own fields."""
    kind = MESSAGE_TYPES[code]
    own = [(f"_{each.name}", each.type, each.default) for each in fields(kind)]
    return msgpack.Decoder(defstruct(kind.__name__, own, bases=(_Header,), frozen=True)).decode
