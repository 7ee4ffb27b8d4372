from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import Struct
from msgspec.structs import astuple, fields

from signalling.exchanges.table_one import Proposal
from signalling.messages.arrays import COMPLEX_SINGLE, from_bitmap, from_bytes, to_bitmap, to_bytes
from signalling.messages.codec import Message, ProtocolError, VersionError, decode, encode
from signalling.messages.joining import Refusal
from tests.network import MESSAGE_TYPES


def values_of(annotation):
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        limits, kind = arguments[1], arguments[0]
        if kind in (int, float):
            numbers = st.integers if kind is int else st.floats
            return numbers(limits.ge, limits.le or limits.lt - 1)
        return values_of(kind)
    if isinstance(annotation, type) and issubclass(annotation, Struct):
        return st.builds(annotation, *(values_of(field.type) for field in fields(annotation)))
    if origin in (Union, UnionType):
        return st.one_of(*map(values_of, arguments))
    if origin is Literal:
        return st.sampled_from(arguments)
    if origin is tuple and ... not in arguments:
        return st.tuples(*map(values_of, arguments))
    if origin is tuple:
        return st.lists(values_of(arguments[0]), max_size=2).map(tuple)
    special = {float: st.floats(allow_nan=False), NoneType: st.none()}
    return special[annotation] if annotation in special else st.from_type(annotation)


messages = st.one_of(*map(values_of, MESSAGE_TYPES.values()))


@settings(max_examples=200)
@given(messages)
def test_every_message_round_trips(message):
    assert decode(encode(message)) == message


def as_documented(value):
    """A record is an array of its fields. A message starts with its type."""
    if isinstance(value, Struct):
        items = [*map(as_documented, astuple(value))]
        return [value.code, *items] if isinstance(value, Message) else items
    return [*map(as_documented, value)] if isinstance(value, tuple) else value


@settings(max_examples=200)
@given(messages)
def test_every_message_has_the_bytes_that_another_msgpack_library_gives(message):
    fields_on_wire = as_documented(message)
    while fields_on_wire[-1] is None:
        fields_on_wire.pop()
    assert encode(message) == msgpack.packb(fields_on_wire)


@given(messages, st.data())
def test_a_truncated_message_is_refused(message, data):
    payload = encode(message)
    with pytest.raises(ProtocolError):
        decode(payload[: data.draw(st.integers(0, len(payload) - 1))])


def test_wire_format_is_as_documented():
    assert encode(Proposal(1, 18, 3, b"\xa0")) == bytes.fromhex("95 2a 01 12 03 c4 01 a0")
    assert to_bitmap(np.array([[1, 0, 1], [0, 0, 0], [0, 0, 1]], bool)) == b"\xa0\x80"


@pytest.mark.parametrize(
    "items",
    [
        {},
        [],
        [42, -2, 18, 3, b""],
        [99],
        [42, 1, 18, 3],
        [42, 1, -1, 3, b""],
        [42, 1, 18, 3, "text"],
        [42, 1, True, 3, b""],
        [42, 1, 18.0, 3, b""],
        [42, 1, 2**62, 3, b""],
        [2, 1, "king"],
    ],
)
def test_a_wrong_shape_or_type_is_refused(items):
    with pytest.raises(ProtocolError):
        decode(msgpack.packb(items))


def test_a_huge_claimed_length_is_refused_before_allocating():
    with pytest.raises(ProtocolError):
        decode(b"\xdd\xff\xff\xff\xff")


def test_another_version_is_named_but_its_refusal_is_understood():
    for join in ([1, 16, "station", 1], [7, 1, "station"]):
        with pytest.raises(VersionError, match=rf"version {join[0]} .* 2 is needed"):
            decode(msgpack.packb(join))
    assert decode(msgpack.packb([1, 0, "no", "a later field"])) == Refusal(0, "no")


def test_arrays_are_checked_for_length_and_finiteness():
    for read in (
        lambda: from_bytes(bytes(8), COMPLEX_SINGLE, (2,)),
        lambda: from_bytes(to_bytes([np.nan], COMPLEX_SINGLE), COMPLEX_SINGLE, (1,)),
        lambda: from_bitmap(bytes(1), (3, 3)),
    ):
        with pytest.raises(ProtocolError):
            read()
