import tomllib

import pytest
import tomli_w

from channel_server.scenario.channel import read_channel


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"model": "Urban-Macro", "routes_m": [[[0, 0.1]], [[1, 2], [3, 4]]]},
        {"path": "a.npy", "layout": "SIONNA", "combiner": [1, [0, 1]], "select_slots": "2:"},
        {"axes": ["Slot", "terminal_antenna"], "select_slots": 3},
        {"axes": ["terminal"], "cell_axes": ["Station"], "values": "Gain-dB", "delays": False},
    ],
)
def test_filled_keys_survive_toml(keys):
    channel = read_channel(keys)
    again = read_channel(tomllib.loads(tomli_w.dumps(channel.filled())))
    assert again.model_dump() == channel.model_dump()


def test_a_path_means_a_file():
    assert read_channel({"path": "a.npy"}).model == "file"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"model": "raleigh"}, 'Did you mean "rayleigh"'),
        ({"speed_mps": 3}, 'belongs to model "urban-macro"'),
        ({"model": "rayleigh", "path": "a.npy"}, 'belongs to model "file"'),
        ({"path": "a.npy", "shadowing_db": 8}, '"rayleigh" or "urban-macro"'),
        ({"axes": ["slot"], "layout": "sionna"}, "both set"),
        ({"axes": ["slot", "slot"]}, "twice"),
        ({"axes": [], "cell_axes": ["slot", "slot"]}, "twice"),
        ({"axes": ["path"]}, "channel.delays"),
        ({"axes": [], "delays": "tau", "select_subcarriers": 0}, "network.subcarriers"),
        ({"layout": "sionna", "values": "gain"}, "is for amplitudes"),
        ({"axes": [], "slot_correlation": 0.5}, "their own fading"),
        ({"axes": [], "no_link": 0}, "gains or losses"),
        ({"axes": [], "accept": ["everything"]}, "normalised"),
        ({"axes": ["position", "slot"]}, "takes the place"),
        ({"axes": [], "select_slots": "1-4"}, "a range such as"),
        ({"axes": [], "select_slots": "::0"}, "a range such as"),
        ({"axes": [], "select_slots": [-1]}, "an index from 0"),
        ({"axes": [], "select_slots": [1, 1]}, "twice"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        read_channel(keys)
