import numpy as np
import pytest

from channel_server.errors import ScenarioError

AXES = ["slot", "subcarrier", "terminal", "station", "antenna"]


@pytest.mark.parametrize(("value", "word"), [(np.nan, "NaN"), (complex(0, np.inf), "infinity")])
@pytest.mark.parametrize("file_format", ["npy-fortran", "mat73"])
def test_a_bad_value_is_refused_with_its_index_in_the_file(
    value, word, file_format, save, truth, source
):
    truth[4, 3, 2, 0, 1] = value
    path = save(file_format, h=truth)
    with pytest.raises(ScenarioError, match=rf"{word} at index \[4, 3, 2, 0, 1\]"):
        source(path=path, axes=AXES, select_slots=[4, 1], select_subcarriers="2:")
    assert source(path=path, axes=AXES, select_slots=[3, 5]).slots == 2


def test_clean_data_raise_no_doubt(truth, source):
    assert source(truth, axes=AXES).warnings == ()


def test_terminals_out_of_coverage_are_named_and_get_no_rate(truth, source):
    truth[:, :, 1] = 0
    opened = source(truth, axes=AXES)
    assert opened.warnings == ("1 of 3 terminals have no channel, and get rate 0: 1.",)
    assert opened.long_term(0, 6, np.ones((2, 3))).rate[1] == 0


def test_a_dead_station_is_named_in_every_format(saved_every_way, truth, source):
    truth[:, :, :, 1] = 0
    with pytest.raises(ScenarioError, match=r"1 of 2 stations of .* are all zero: 1\."):
        source(**saved_every_way(truth))


def test_channels_that_are_all_zero_are_refused_as_such(truth, source):
    with pytest.raises(ScenarioError, match="the channel array is all zero"):
        source(0 * truth, axes=AXES)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"network": {"terminals": 8}}, r"network.terminals is 8, but .* gives 3"),
        ({"network": {"stations": 4}}, r"network.stations is 4, but .* gives 2"),
        ({"network": {"antennas": [4, 2]}}, r"gives \[4, 4\]"),
        ({"network": {"stations": 4, "antennas": 2}}, "network.stations is 4"),
        ({"network": {"subcarriers": 12}}, "select_subcarriers"),
        ({"select_terminals": [0, 3]}, "index 3, but .* has 3 terminals"),
        ({"select_slots": "0:7"}, "index 6, but .* has 6 slots"),
        ({"select_slots": "2:2"}, "selects nothing"),
        ({"terminal_antenna": 1}, "has only 1"),
        ({"combiner": [1, 1]}, "has 2 weights"),
        ({"combiner": [0]}, "all zero"),
        ({"batch": 1}, "has only 1"),
        ({"starts": [0]}, '"position" axis'),
        ({"variable": "h"}, "Remove channel.variable"),
        ({"path": "other.npy"}, "both"),
        ({"axes": AXES[1:]}, r"names 4 axes, but .* has 5: \(6, 5, 3, 2, 4\)"),
        ({"axes": [*AXES, "batch"]}, "names 6 axes"),
        ({"axes": ["batch", *AXES[1:]]}, "Choose one with channel.batch"),
        ({"axes": ["terminal-antenna", *AXES[1:]]}, "channel.terminal_antenna"),
        ({"axes": ["real-imaginary", *AXES[1:]]}, "needs real numbers"),
    ],
)
def test_keys_that_contradict_the_data_are_refused(keys, message, truth, source):
    with pytest.raises(ScenarioError, match=message):
        source(truth, **{"axes": AXES, **keys})


def test_axes_are_never_assumed(truth, source):
    with pytest.raises(ScenarioError, match="nothing says what the axes"):
        source(truth)
    with pytest.raises(ScenarioError, match=r'set channel\.layout = "sionna"'):
        source(truth[:, None], axes=AXES[1:])


def test_an_array_does_not_silently_replace_a_model(truth, source):
    with pytest.raises(ScenarioError, match='describes model "urban-macro"'):
        source(truth, model="urban-macro")


def test_what_is_no_channel_file_is_refused(tmp_path, source):
    (tmp_path / "text.npy").write_text("Results follow.")
    for name, message in [("text.npy", "is not a .npy"), ("gone", "not exist"), (".", "regular")]:
        with pytest.raises(ScenarioError, match=message):
            source(path=tmp_path / name, axes=AXES)
    with pytest.raises(ScenarioError, match="the channel file"):
        source(path=tmp_path / ("long" * 100), axes=AXES)
    with pytest.raises(ScenarioError, match=r"needs channel\.path"):
        source(model="file")


def test_sizes_past_the_limits_are_refused_before_reading(source):
    huge = np.broadcast_to(1j, (60_000, 1000, 10_000))
    with pytest.raises(ScenarioError, match="the limit is"):
        source(huge, axes=["terminal", "antenna", "subcarrier"])
    with pytest.raises(ScenarioError, match="the limit is"):
        source(network={"stations": 10**12})
