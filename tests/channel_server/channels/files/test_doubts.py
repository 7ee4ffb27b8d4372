"""A file that may be misread is refused, and the refusal's own lines then read it rightly."""

import re
import tomllib
from typing import get_args

import numpy as np
import pytest

import dvsinr
from channel_server.errors import ScenarioError
from channel_server.scenario.channel.file import DoubtName

AXES = ["slot", "subcarrier", "terminal", "station", "antenna"]
LINKS = {"axes": ["terminal", "station"]}
LOSSES = np.array([[90.25, 119.5], [108.75, 99.5], [101.25, 112.75]])
GAINS = 10 ** (-LOSSES / 10)


def csv(tmp_path, matrix):
    np.savetxt(tmp_path / "h.csv", matrix, delimiter=",")
    return {"path": tmp_path / "h.csv"}


def marked(values, mark, where=(0, 1)):
    values = values.copy()
    values[where] = mark
    return values


@pytest.fixture
def misread(truth, save, tmp_path):
    """For a doubt: keys that misread a file, words of the true answer, and keys for its truth."""
    whole = {"array": truth, "axes": AXES}
    gains = {"array": GAINS, "values": "gain", **LINKS}
    sionna = np.einsum("sckja->kjasc", truth)[:, None]
    deepmimo = np.einsum("ckja->jkac", truth[0])[:, :, None]
    first = {"array": truth[0], "axes": AXES[1:]}

    def make(name):
        match name:
            case "real-values":
                return {"array": LOSSES, **LINKS}, "losses", gains
            case "sign":
                return {"array": LOSSES, "values": "gain-db", **LINKS}, "losses", gains
            case "no-link":
                keys = {"array": marked(-LOSSES, 0), "values": "gain-db", **LINKS}
                return keys, "no link", gains | {"array": marked(GAINS, 0)}
            case "normalised" | "too-weak":
                scale = 1e5 if name == "normalised" else 1e-5
                return whole | {"array": scale * truth}, None, None
            case "zero-samples" | "zero-subcarriers" | "zero-stations":
                axis = {"zero-samples": 0, "zero-subcarriers": 1, "zero-stations": 3}[name]
                padded = np.concatenate([truth, 0 * truth], axis)
                return whole | {"array": padded}, "left out", whole
            case "labels":
                rows, axes = truth[0, 0, :, 0], {"axes": ["terminal", "antenna"]}
                keys = csv(tmp_path, np.column_stack([[0, 17, 5], rows])) | axes
                return keys, "column 0", {"array": rows, **axes}
            case "more-arrays":
                with (tmp_path / "h.npy").open("wb") as file:
                    for slot in truth:
                        np.save(file, slot)
                return {"path": tmp_path / "h.npy", "axes": AXES[1:]}, "first array", first
            case "cells":
                cells = [[truth[:, :, k, j] for k in range(3)] for j in range(2)]
                keys = {"path": save("mat5", H=cells), "axes": [*AXES[:2], "antenna"]}
                return keys, "station 2, terminal 3", whole
            case "fewer-axes":
                return {"array": sionna[..., 0, :], "layout": "sionna"}, "4, subcarrier 5", first
            case "uplink":
                uplink = np.einsum("sckja->jaksc", truth)[:, :, :, None]
                return {"array": uplink, "layout": "sionna", "terminal_antenna": 0}, "up", whole
            case "stacked-stations":
                keys = {"array": deepmimo, "layout": "deepmimo", "terminal_antenna": 0}
                return keys | {"gain_db": 3}, "list of 2", first | {"gain_db": 3}
            case "octave-axes":
                path = save("octave", run={"H": truth})
                return (
                    {"path": path, "variable": "run/value/H/value", "axes": AXES},
                    "Octave",
                    whole,
                )
            case "paths":
                given = {"a": sionna.swapaxes(4, 5), "tau": np.zeros((3, 2, 5))}
                flat = truth.sum(axis=1, keepdims=True).repeat(12, axis=1)
                return {"array": given, "layout": "sionna"}, "its delays", whole | {"array": flat}
            case "deepmimo-scale":
                return {"array": list(deepmimo / np.sqrt(512)), "layout": "deepmimo"}, "512", first

    return make


@pytest.mark.parametrize("name", get_args(DoubtName))
def test_a_doubt_refuses_the_file_until_it_alone_is_accepted(name, misread, source, answers):
    keys = misread(name)[0]
    assert list(answers(**keys).values())[-1] == {"accept": [name]}
    others = [other for other in get_args(DoubtName) if other != name]
    assert list(answers(**keys, accept=others).values())[-1] == {"accept": [*others, name]}
    assert source(**keys, accept=[*others, name]).warnings == ()


@pytest.mark.parametrize("name", sorted({*get_args(DoubtName)} - {"normalised", "too-weak"}))
def test_the_true_answer_gives_the_true_channels(name, misread, source, answers, slots):
    keys, words, right = misread(name)
    answer = next(answer for condition, answer in answers(**keys).items() if words in condition)
    if "axes" in answer:
        del keys["layout"]
    found, expected = slots(source(**keys | answer), 7), slots(source(**right), 7)
    np.testing.assert_allclose(found, expected, rtol=1e-3 if "gain_db" in answer else 1e-12)


@pytest.mark.parametrize(
    ("values", "offered"), [(GAINS, "gain"), (-LOSSES, "gain-db"), (LOSSES, "loss-db")]
)
@pytest.mark.parametrize("dtype", [float, complex])
def test_real_values_are_offered_only_the_kind_that_suits_them(
    values, offered, dtype, source, answers
):
    keys = {"array": values.astype(dtype), **LINKS}
    assert list(answers(**keys, values="amplitude").values())[:-1] == [{"values": offered}]
    found = source(**keys, values=offered).long_term(0, 1, np.ones((2, 3))).gain
    np.testing.assert_allclose(found, GAINS.T)


def test_a_real_part_is_offered_the_variable_beside_it(truth, source, answers, slots):
    given = {"re": truth.real, "im": truth.imag, "times": np.arange(6.0)}
    keys = {"array": given, "variable": "re", "axes": AXES}
    (answer, _) = answers(**keys).values()
    np.testing.assert_array_equal(slots(source(**keys, **answer)), truth.reshape(6, 5, 3, 8))


def test_gains_read_as_losses_are_offered_the_other_sign(answers):
    assert {"values": "gain-db"} in answers(array=-LOSSES, values="loss-db", **LINKS).values()


@pytest.mark.parametrize(
    ("values", "mark"),
    [
        *(("gain-db", mark) for mark in (0, 1, 99.9, 999, 9999, -250, np.nan, np.inf)),
        *(("loss-db", mark) for mark in (0, -1, -999.9, 250, np.nan, -np.inf)),
        *(("gain", mark) for mark in (-1, np.nan, np.inf)),
    ],
)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_any_mark_for_no_link_is_named_and_then_read_as_none(values, mark, dtype, source):
    stored = {"gain": GAINS, "gain-db": -LOSSES, "loss-db": LOSSES}[values]
    keys = {"array": marked(stored, mark, 2).astype(dtype), "values": values, **LINKS}
    with pytest.raises(ScenarioError) as refusal:
        source(**keys)
    opened = source(**keys, **tomllib.loads(re.search(r"no_link = \S*\w", str(refusal.value))[0]))
    found = opened.long_term(0, 1, np.ones((2, 3))).gain
    np.testing.assert_allclose(found, marked(GAINS, 0, 2).T, rtol=1e-6)
    assert opened.warnings == ("1 of 3 terminals have no channel, and get rate 0: 2.",)


def test_gains_over_the_noise_may_have_either_sign(source):
    keys = {"values": "gain-db", "network": {"noise_dbm": 0}, **LINKS}
    found = source(105 - LOSSES, **keys).long_term(0, 1, np.ones((2, 3))).gain
    np.testing.assert_allclose(found, 10**10.5 * GAINS.T)


def test_a_level_is_judged_against_the_noise_at_any_power_of_a_sweep(truth, source, answers):
    unit = {"array": 1e5 * truth, "axes": AXES}
    for power_dbm in (-60, 30, 114):
        assert source(truth, axes=AXES, network={"power_dbm": power_dbm}).terminals == 3
        assert source(**unit, network={"power_dbm": power_dbm, "noise_dbm": 0}).terminals == 3
    assert source(**unit, network={"power_dbm": -90}).terminals == 3
    assert source(**unit, gain_db=-100).terminals == 3
    assert answers(**unit, gain_db=3, network={"noise_dbm": -107, "power_dbm": 46})


def test_links_normalised_one_by_one_are_not_told_to_use_one_factor(truth, source):
    unit = truth / np.sqrt(np.mean(abs(truth) ** 2, axis=(0, 1, 4), keepdims=True))
    with pytest.raises(ScenarioError, match="the path loss is gone") as refusal:
        source(unit, axes=AXES)
    assert "gain_db" not in str(refusal.value)


def test_what_is_left_out_is_numbered_as_in_the_file(truth, answers):
    truth[4:] = 0
    assert {"select_slots": [3, 1]} in answers(truth, axes=AXES, select_slots=[5, 3, 1]).values()


def test_a_route_may_leave_coverage_but_not_end_in_zeros(truth, source, answers):
    keys = {"axes": ["position", "station", "antenna"], "starts": [0]}
    warnings = source(marked(truth[:, 0, 0], 0, 2), **keys).warnings
    assert warnings == ("1 of 6 positions have no channel, and get rate 0: 2.",)
    assert {"select_slots": "0:5"} in answers(marked(truth[:, 0, 0], 0, 5), **keys).values()


@pytest.mark.parametrize("transposed", [False, True])
def test_numbered_labels_among_losses_are_no_links(transposed, tmp_path, source, answers):
    matrix, axes = np.column_stack([[101, 102, 105], LOSSES]), LINKS["axes"]
    keys = csv(tmp_path, matrix.T if transposed else matrix)
    keys |= {"values": "loss-db", "axes": axes[::-1] if transposed else axes}
    (answer, _) = answers(**keys).values()
    found = source(**keys, **answer).long_term(0, 1, np.ones((2, 3))).gain
    np.testing.assert_allclose(found, GAINS.T)


def test_a_default_states_nothing_and_a_stored_run_repeats_its_reading(tmp_path):
    losses = marked(LOSSES, np.nan)
    with pytest.raises(ScenarioError, match="only real values"):
        dvsinr.run({"channel": {"values": "amplitude", "accept": []}}, channels=LOSSES, **LINKS)
    channel = {"values": "loss-db", "no_link": np.nan, "gain_db": 90, "accept": ["normalised"]}
    first = dvsinr.run({"slots": 4, "channel": channel}, channels=losses, **LINKS, out=tmp_path)
    assert dvsinr.run(tmp_path / "scenario.toml").sum_rate == first.sum_rate > 0
