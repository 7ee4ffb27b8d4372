"""The paper's strategies keep their numbers for a seed, up to rounding."""

import json

import pytest

from tests.release.paper_numbers import CASES, FILE, numbers

STORED = json.loads(FILE.read_text())


@pytest.mark.parametrize("case", CASES)
def test_a_strategy_of_the_paper_gives_the_stored_rates_and_backhaul(case):
    today, stored = numbers(case), STORED[case]
    # Centralised beams travel as complex64, where a change in the last bit is in the seventh digit.
    share = 1e-6 if CASES[case]["strategy"] == "cvsinr" else 1e-9
    least = share * max(stored["terminal_rates"])
    for count in ("backhaul_messages", "backhaul_bytes"):
        assert today[count] == stored[count], count
    assert today["weighted_sum_rate"] == pytest.approx(stored["weighted_sum_rate"], share)
    assert today["terminal_rates"] == pytest.approx(stored["terminal_rates"], share, least)
