"""A message on the wire is one msgpack array: [version, type, field, field, ...].

A message's dataclass is its schema. Decoding checks every field against its annotation, so a
state machine never sees a value of the wrong type. Trailing nil fields are left out, and further
trailing fields are ignored, so that a message can grow without a new version.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Any, ClassVar, Literal, get_args, get_origin

import msgpack

VERSION = 1
MAX_MESSAGE_BYTES = 2**28
MAX_LIST_LENGTH = 2**17
REFUSAL_CODE = 0

Reader = Callable[[Any], Any]


class ProtocolError(Exception):
    """The peer's fault: a message that is malformed, repeated or out of turn."""


class VersionError(ProtocolError):
    """The peer speaks another version of the protocol."""


@dataclass(frozen=True)
class Message:
    """The base of all messages. A subclass that names a `code` can travel by itself."""

    code: ClassVar[int]

    def __init_subclass__(cls, code: int | None = None) -> None:
        if code is not None:
            cls.code = code
            MESSAGE_TYPES[code] = cls


MESSAGE_TYPES: dict[int, type[Message]] = {}


def encode(message: Message) -> bytes:
    return msgpack.packb([VERSION, message.code, *_values(message)], default=_values, buf_size=1024)


def decode(payload: bytes) -> Message:
    """The message in `payload`, or ProtocolError."""
    try:
        items = msgpack.unpackb(
            payload, use_list=False, max_array_len=min(len(payload), MAX_LIST_LENGTH)
        )
    except (ValueError, TypeError, OverflowError, msgpack.UnpackException) as error:
        raise ProtocolError(f"not msgpack ({error or type(error).__name__})") from None
    if type(items) is not tuple or len(items) < 2 or {type(items[0]), type(items[1])} != {int}:
        raise ProtocolError("not an array that starts with a version and a type")
    version, code = items[:2]
    if version != VERSION and code != REFUSAL_CODE:
        raise VersionError(f"protocol version {version} was offered, but {VERSION} is needed")
    if code not in MESSAGE_TYPES:
        raise ProtocolError(f"unknown message type {code}")
    return _reader(MESSAGE_TYPES[code])(items[2:])


def wire_size(message: Message) -> int:
    """The bytes that TCP carries for a message: its payload and ZeroMQ's frame header."""
    size = len(encode(message))
    return size + (2 if size < 256 else 9)


def _values(record: Any) -> list[Any]:
    values = list(vars(record).values())
    while values and values[-1] is None:
        values.pop()
    return values


def _make_reader(annotation: Any) -> Reader:
    """A function that checks a decoded value against `annotation`, and builds it."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if is_dataclass(annotation):
        return _record_reader(annotation)
    if origin is UnionType:
        (inner,) = (_reader(argument) for argument in arguments if argument is not NoneType)
        return lambda value: None if value is None else inner(value)
    if origin is Literal:
        return lambda value: value if value in arguments else _refuse(value, f"one of {arguments}")
    if origin is tuple:
        item = _reader(arguments[0])
        return lambda value: (
            tuple(map(item, value)) if type(value) is tuple else _refuse(value, "an array")
        )
    if annotation is int:
        return lambda value: (
            value if type(value) is int and 0 <= value < 2**62 else _refuse(value, "a count")
        )
    if annotation is float:
        return lambda value: (
            float(value)
            if type(value) in (int, float) and value == value
            else _refuse(value, "a number")
        )
    return lambda value: value if type(value) is annotation else _refuse(value, annotation.__name__)


_reader: Callable[[Any], Reader] = cache(_make_reader)


def _record_reader(record: Any) -> Reader:
    readers = [_reader(field.type) for field in fields(record)]
    padding = (None,) * len(readers)

    def read(values: Any) -> Any:
        if type(values) is not tuple:
            _refuse(values, f"the array of a {record.__name__}")
        try:
            return record(*[read(v) for read, v in zip(readers, values + padding, strict=False)])
        except ProtocolError as error:
            raise ProtocolError(f"{record.__name__}: {error}") from None

    return read


def _refuse(value: Any, expected: str) -> None:
    raise ProtocolError(f"found {type(value).__name__} where {expected} belongs")
