from types import NoneType, UnionType
from typing import Annotated, Literal, Union, get_args, get_origin

import msgpack
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec import Struct
from msgspec.structs import astuple, fields

from signalling.messages.arrays import COMPLEX_SINGLE, from_bitmap, from_bytes, to_bitmap, to_bytes
from signalling.messages.backhaul import Proposal
from signalling.messages.codec import MESSAGE_TYPES, ProtocolError, VersionError, decode, encode
from signalling.messages.control import Refusal


def values_of(annotation):
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        return values_of(arguments[0])
    if isinstance(annotation, type) and issubclass(annotation, Struct):
        return st.builds(annotation, *(values_of(field.type) for field in fields(annotation)))
    if origin in (Union, UnionType):
        return st.one_of(*map(values_of, arguments))
    if origin is Literal:
        return st.sampled_from(arguments)
    if origin is tuple:
        return st.lists(values_of(arguments[0]), max_size=2).map(tuple)
    special = {int: st.integers(0, 2**61), float: st.floats(allow_nan=False), NoneType: st.none()}
    return special[annotation] if annotation in special else st.from_type(annotation)


messages = st.one_of(*map(values_of, MESSAGE_TYPES.values()))


@settings(max_examples=200)
@given(messages)
def test_every_message_round_trips(message):
    assert decode(encode(message)) == message


def as_documented(value):
    """A record is an array of its fields, without the nils at its end."""
    if isinstance(value, Struct):
        items = [*map(as_documented, astuple(value))]
        while items and items[-1] is None:
            items.pop()
        return items
    return [*map(as_documented, value)] if isinstance(value, tuple) else value


@settings(max_examples=200)
@given(messages)
def test_every_message_has_the_bytes_that_another_msgpack_library_gives(message):
    assert encode(message) == msgpack.packb([1, message.code, *as_documented(message)])


@given(messages, st.data())
def test_a_truncated_message_is_refused(message, data):
    payload = encode(message)
    with pytest.raises(ProtocolError):
        decode(payload[: data.draw(st.integers(0, len(payload) - 1))])


def test_wire_format_is_as_documented():
    assert encode(Proposal(18, 3, b"\xa0")) == bytes.fromhex("95 01 02 12 03 c4 01 a0")
    assert to_bitmap(np.array([[1, 0, 1], [0, 0, 0], [0, 0, 1]], bool)) == b"\xa0\x80"


@pytest.mark.parametrize(
    "items",
    [
        {},
        [1],
        [1, 99],
        [1, 2, 18, 3],
        [1, 2, -1, 3, b""],
        [1, 2, 18, 3, "text"],
        [1, 2, True, 3, b""],
        [1, 2, 18.0, 3, b""],
        [1, 2, 2**62, 3, b""],
        [1, 16, "king", 1],
    ],
)
def test_a_wrong_shape_or_type_is_refused(items):
    with pytest.raises(ProtocolError):
        decode(msgpack.packb(items))


def test_a_huge_claimed_length_is_refused_before_allocating():
    with pytest.raises(ProtocolError):
        decode(b"\xdd\xff\xff\xff\xff")


def test_another_version_is_named_but_its_refusal_is_understood():
    with pytest.raises(VersionError, match=r"version 7 .* 1 is needed"):
        decode(msgpack.packb([7, 2, 18, 3, b""]))
    assert decode(msgpack.packb([7, 0, "no", "a later field"])) == Refusal("no")


def test_arrays_are_checked_for_length_and_finiteness():
    for read in (
        lambda: from_bytes(bytes(8), COMPLEX_SINGLE, (2,)),
        lambda: from_bytes(to_bytes([np.nan], COMPLEX_SINGLE), COMPLEX_SINGLE, (1,)),
        lambda: from_bitmap(bytes(1), (3, 3)),
    ):
        with pytest.raises(ProtocolError):
            read()
