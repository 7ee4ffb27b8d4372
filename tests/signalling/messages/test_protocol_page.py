import re

import pytest
from msgspec.structs import fields

from signalling.messages.codec import Message, Record
from signalling.messages.frames import Frame
from tests.network import MESSAGE_TYPES
from tests.pages import PAGES

PAGE = PAGES["docs/reference/protocol.md"]
RECORDS = [k for k in Record.__subclasses__() if k is not Message and k.__name__[0] != "_"]
ROWS = [(f"{code} \\| ", kind) for code, kind in MESSAGE_TYPES.items()] + [("", k) for k in RECORDS]


@pytest.mark.parametrize(("code", "kind"), ROWS, ids=[kind.__name__ for _, kind in ROWS])
def test_page_gives_each_messages_type_and_its_fields_in_order(code, kind):
    (row,) = re.findall(rf"^\| {code}`{kind.__name__}` \|(.*)", PAGE, re.MULTILINE)
    common = len(fields(Frame)) if issubclass(kind, Frame) else 0
    assert re.findall(r"`([a-z_]+)`", row) == [field.name for field in fields(kind)[common:]]
