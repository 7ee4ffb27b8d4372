import numpy as np
import pytest

from channel_server.scenario.decoding import decoded

WITH_MARK = ["utf-8-sig", "utf-16", "utf-32"]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", *WITH_MARK])
@pytest.mark.parametrize(
    "text", ["10° tilt, 3 µs", "Kanäle", "é", "(1+2j),(3-4j)\n", "-1;-2;;;\n", "# coding: cp1252 ä"]
)
def test_short_western_text_comes_back(text, encoding):
    assert decoded(text.encode(encoding)) == text


@pytest.mark.parametrize("encoding", ["utf-8", *WITH_MARK])
@pytest.mark.parametrize("text", ['path = "数据/信道.npy"', "# ──── √β ≥ данные", "−80,5;−90\n"])
def test_any_unicode_comes_back(text, encoding):
    assert decoded(text.encode(encoding)) == text


def test_numbers_in_binary_are_no_text():
    assert decoded(np.random.default_rng(1).normal(size=100).tobytes()) is None
    assert decoded(bytes(100)) is None
