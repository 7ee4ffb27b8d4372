import typing

import pytest

from dvsinr.runs.class_definition import Definition

SCRIPT = """
class Base:
    share: float = 0.8

    def scale(self, beams: list) -> list:
        return beams * self.share

class Mine(Base):
    pass
"""


def defined(script):
    exec(script, names := {"__name__": "__main__"})
    return names["Mine"]


@pytest.mark.parametrize("with_state", [False, True])
def test_reading_a_classs_annotations_does_not_change_it(with_state):
    """Python 3.11 adds an empty table to a class that has none, and 3.14 a cache to any."""
    kind = defined(SCRIPT)
    before = Definition(kind, with_state=with_state).digest
    assert kind.__annotations__ == {}
    assert typing.get_type_hints(kind) == {"share": float}
    assert Definition(kind, with_state=with_state).digest == before
    assert Definition(defined(SCRIPT.replace("0.8", "0.7")), with_state=with_state).digest != before
