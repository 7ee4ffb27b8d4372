import math

import pytest

import dvsinr

KEYS = {"slots": 1, "warmup": 0, "clusters": {"coordinate_db": math.inf, "serve_db": 0}}


def rate(keys, strategy, **options):
    return dvsinr.run(
        keys | {"strategy": strategy, "options": {strategy: options}}
    ).weighted_sum_rate


@pytest.mark.parametrize("seed", range(1, 9))
def test_with_many_rounds_it_has_the_rate_of_centralised_wmmse_from_the_same_start(seed):
    network = {"stations": 2 + seed % 3, "subcarriers": 2, "power_dbm": 40 - 10 * (seed % 4)}
    keys = KEYS | {"seed": seed, "network": network, "slots": 3}
    central = rate(keys, "wmmse", plain=True, starts=1, iterations=100)
    assert rate(keys, "distributed-wmmse", rounds=200, bits=16) == pytest.approx(central, rel=0.02)


def test_one_round_in_each_of_many_slots_is_as_good_as_many_in_one():
    keys = KEYS | {"network": {"power_dbm": 0}, "channel": {"slot_correlation": 1}}
    slowly = rate(keys | {"slots": 200, "warmup": 198}, "distributed-wmmse", rounds=1, bits=16)
    assert slowly > 0.95 * rate(keys, "distributed-wmmse", rounds=200, bits=16)


def test_it_follows_a_changing_channel_and_leaves_nobody_out_under_fair_weights():
    keys = {
        "network": {"subcarriers": 1, "antennas": 2},
        "objective": {"weights": "throughput-fair"},
    }
    ours, alone = (dvsinr.run(keys | {"strategy": s}) for s in ("distributed-wmmse", "single-cell"))
    assert ours.summary["geometric_mean_rate"] > 0.85 * alone.summary["geometric_mean_rate"]
