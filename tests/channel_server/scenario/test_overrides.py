import numpy as np
import pytest

import dvsinr

SHARED = {"slots": 3, "network": {"stations": 3, "subcarriers": 2}}
NARROW = SHARED | {"overrides": {"dvsinr": {"clusters": {"coordinate_db": 6}}}}

pytestmark = pytest.mark.filterwarnings("ignore:the clusters overload")


def window(scenario, **settings):
    settings = {key.replace("__", "."): value for key, value in settings.items()}
    return dvsinr.run(scenario, settings=settings).scenario["clusters"].get("coordinate_db")


def test_an_override_is_the_same_as_setting_that_key_and_only_for_its_strategy():
    result = dvsinr.run(NARROW)
    assert result.sum_rate == dvsinr.run(SHARED, settings={"clusters.coordinate_db": 6}).sum_rate
    assert result.sum_rate != dvsinr.run(SHARED).sum_rate
    assert result.sum_rate == dvsinr.run(result.scenario).sum_rate
    assert window(NARROW, strategy="dvsinr-priced") == 30


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"clusters__coordinate_db": 10}, 10),
        ({"clusters__coordinate_above_db": -120}, None),
        ({"clusters": {"serve_db": 1}}, None),
        ({"clusters__null_cost": 1}, None),
        ({"clusters__serve_db": 1}, 6),
        ({"overrides__DVSINR__clusters__coordinate_db": 4}, 4),
        ({"overrides__dvsinr__clusters__coordinate_above_db": -120}, None),
        ({"overrides__dvsinr__clusters__coordinate_db": 4, "clusters__coordinate_db": 10}, 4),
    ],
)
def test_a_setting_wins_over_the_scenarios_override(settings, expected):
    assert window(NARROW, **settings) == expected


def test_an_override_keeps_the_tables_other_keys_and_replaces_its_other_rule():
    shared = {"clusters": {"coordinate_above_db": -120, "refresh_slots": 2}}
    overrides = {"overrides": {"DVSINR": {"clusters.coordinate_db": 6}}}
    clusters = dvsinr.run(SHARED | shared | overrides).scenario["clusters"]
    unset = {"causal": False, "serve_site": False}
    assert clusters == {"coordinate_db": 6, "serve_db": 0, "refresh_slots": 2} | unset


def test_a_study_applies_overrides_and_a_varied_key_wins_over_them():
    names = ["dvsinr", "coordinated-zf"]
    compared = dvsinr.compare(NARROW, strategies=names, in_process=True, quiet=True).rows
    vary = {"clusters.coordinate_db": [6, 30], "strategy": names}
    swept = dvsinr.sweep(NARROW, vary=vary, in_process=True, quiet=True).rows
    rates = [row["sum_rate"] for row in swept]
    assert len(set(rates)) == 4
    default = dvsinr.run(SHARED | {"strategy": "coordinated-zf"}).sum_rate
    assert [row["sum_rate"] for row in compared] == [rates[0], default]


def test_a_path_in_an_override_is_relative_to_the_file(tmp_path):
    np.save(tmp_path / "h.npy", np.full((3, 1, 2), 1e-6j))
    (tmp_path / "s.toml").write_text(
        'slots = 2\n[overrides.dvsinr]\nchannel.path = "h.npy"\n'
        'channel.axes = ["terminal", "station", "antenna"]'
    )
    assert dvsinr.run(tmp_path / "s.toml").scenario["network"]["terminals"] == 3


def test_a_conflict_counts_only_for_the_strategy_that_has_it():
    settings = {"clusters.serve_db": 10}
    assert dvsinr.run(NARROW | {"strategy": "cvsinr"}, settings=settings).sum_rate > 0
    with pytest.raises(dvsinr.ScenarioError, match=r"\[overrides\.dvsinr\].*reaches further"):
        dvsinr.run(NARROW, settings=settings)


@pytest.mark.parametrize(
    ("overrides", "complaint"),
    [
        ({"dvsnr": {"slots": 2}}, r'overrides\.dvsnr.*Did you mean "dvsinr"'),
        ({"dvsinr": {"coordinate_db": 6}}, r"overrides\.dvsinr.*mean clusters\.coordinate_db"),
        ({"wmmse": {"slots": "few"}}, r"overrides\.wmmse.*slots must be a whole number"),
        ({"dvsinr": {"strategy": "wmmse"}}, "cannot set strategy"),
        ({"dvsinr": 6}, r"overrides\.dvsinr must be a table"),
        ({"clusters": {"coordinate_db": 6}}, "overrides.clusters"),
        (6, "overrides must be a table"),
    ],
)
def test_a_bad_override_is_named_even_if_its_strategy_does_not_run(overrides, complaint):
    with pytest.raises(dvsinr.ScenarioError, match=complaint):
        dvsinr.run(SHARED | {"overrides": overrides})
