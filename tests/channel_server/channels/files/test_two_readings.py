"""Where a file can be read in two ways, we ask, and our advice leads to the right one."""

import re
import tomllib

import numpy as np
import pytest

from channel_server.errors import ScenarioError

AXES = ["slot", "subcarrier", "terminal", "station", "antenna"]
DEEPMIMO = {"layout": "deepmimo", "accept": ["deepmimo-scale"]}
NESTING = ["mat5", "mat73", "octave"]


@pytest.fixture(params=["stacked", "stacked with slots", "sionna uplink", "quadriga uplink"])
def misfit(request, truth, save):
    """A file that its tool's layout would misread, and its true channels."""
    match request.param:
        case "stacked":
            stacked = np.einsum("ckja->jkac", truth[0])[:, :, None]
            return {"path": save("npy", h=stacked), **DEEPMIMO}, truth[:1]
        case "stacked with slots":
            stacked = np.einsum("sckja->jkacs", truth)[:, :, None]
            return {"path": save("npy", h=stacked), **DEEPMIMO}, truth
        case "sionna uplink":
            uplink = np.einsum("sckja->jaksc", truth)[None, :, :, :, None]
            return {"path": save("npy", h=uplink), "layout": "sionna"}, truth
    links = [[truth[:, :, k, j].T[:, None] for k in range(3)] for j in range(2)]
    return {"path": save("mat5", fr=links), "layout": "quadriga"}, truth


def test_the_first_advice_reads_a_misfit_rightly(misfit, source, slots):
    keys, expected = misfit
    with pytest.raises(ScenarioError, match=r"uplink|list of 2 stations") as refusal:
        source(**keys)
    assert "terminal_antenna" not in str(refusal.value)
    advice = tomllib.loads("\n".join(re.findall(r"\w*axes = \[.*?\]", str(refusal.value))))
    opened = source(path=keys["path"], **advice)
    assert opened.antennas == (4, 4)
    np.testing.assert_array_equal(slots(opened, len(expected)), expected.reshape(-1, 5, 3, 8))


def test_terminals_with_fewer_antennas_than_stations_are_no_uplink(truth, source):
    downlink = np.einsum("sckja->kjasc", truth)[:, None].repeat(2, axis=1)
    assert not source(downlink, layout="sionna", terminal_antenna=0).warnings


@pytest.mark.parametrize("file_format", NESTING)
def test_a_row_of_cells_may_be_terminals(file_format, save, truth, source, answers):
    rows = truth[0, 0, :, 0]
    path = save(file_format, H=[[row[None] for row in rows]])
    assert {"cell_axes": ["terminal"]} in answers(path=path, layout="quadriga").values()
    for keys in ({"layout": "quadriga"}, {"axes": ["antenna"]}):
        opened = source(path=path, cell_axes=["terminal"], **keys)
        np.testing.assert_array_equal(next(opened.stream())[0], rows)
        assert not opened.warnings
    for cell_axes, message in [(AXES[:3], "names 3 axes"), (["antenna"], "but also of")]:
        with pytest.raises(ScenarioError, match=message):
            source(path=path, layout="quadriga", cell_axes=cell_axes)


@pytest.mark.parametrize("file_format", NESTING)
def test_a_precoder_does_not_displace_a_struct_array(
    file_format, save, struct_array, truth, source
):
    rows = truth[0, 0, :, 0]
    ue = struct_array([[{"H": row[None], "position": np.ones((1, 3))}] for row in rows])
    path = save(file_format, ue=ue, W=rows.conj().T)
    with pytest.raises(ScenarioError, match=r'more than one variable(?=.*"ue\.H")(?=.*"W")'):
        source(path=path, axes=["terminal", "antenna"])
    with pytest.raises(ScenarioError, match=r'further variables.*"ue\.H"'):
        source(path=path, variable="ue", layout="quadriga")
    opened = source(path=path, variable="ue.H", layout="quadriga")
    np.testing.assert_array_equal(next(opened.stream())[0], rows)


def test_a_row_of_structs_is_not_taken_for_stations(save, struct_array, truth, source):
    path = save("mat5", ue=struct_array([[{"H": row[None]} for row in truth[0, 0, :, 0]]]))
    with pytest.raises(ScenarioError, match="cell_axes"):
        source(path=path, layout="quadriga")


@pytest.mark.parametrize("stations", [1, 2])
@pytest.mark.parametrize("file_format", NESTING)
def test_deepmimo_for_matlab_is_read_by_its_name(file_format, stations, save, truth, source):
    def station(j):
        users = [{"channel": truth[0, :, k, j].T[None], "loc": np.ones((1, 3))} for k in range(3)]
        return {"user": [users], "basestation": [[{"channel": truth[0, :, 0, j].T[None]}]]}

    path = save(file_format, dataset=[[station(j) for j in range(stations)]])
    opened = source(path=path, variable="dataset", **DEEPMIMO)
    assert opened.antennas == (4,) * stations
    np.testing.assert_array_equal(
        next(opened.stream()), truth[0, :, :, :stations].reshape(5, 3, -1)
    )


def test_cells_that_are_not_chosen_may_have_any_shape(save, truth, source):
    path = save("mat5", H=[[truth[0, 0, :2, 0], truth[0, 0, :, 1, :3]]])
    keys = {"path": path, "cell_axes": ["batch"], "axes": ["terminal", "antenna"]}
    with pytest.raises(ScenarioError, match=r"channel\.batch"):
        source(**keys)
    np.testing.assert_array_equal(next(source(**keys, batch=1).stream())[0], truth[0, 0, :, 1, :3])


def test_numbered_groups_are_in_the_order_of_their_numbers(save, truth, source, slots):
    numbers = [0, 1, 2, 9, 10, 11]
    groups = {f"ue{k}/t{n}/h": truth[s, :, k] for s, n in enumerate(numbers) for k in range(3)}
    keys = {"variable": "ue*/t*/h", "cell_axes": ["terminal", "slot"], "axes": [AXES[1], *AXES[3:]]}
    found = slots(source(path=save("hdf5", **groups), **keys))
    np.testing.assert_array_equal(found, truth.reshape(found.shape))
    del groups["ue1/t9/h"]
    with pytest.raises(ScenarioError, match="each combination"):
        source(path=save("hdf5", **groups), **keys)


def test_nested_lists_from_python_follow_cell_axes(truth, source, slots):
    links = [[truth[:, :, k, j] for k in range(3)] for j in range(2)]
    found = slots(source(links, cell_axes=["station", "terminal"], axes=[*AXES[:2], "antenna"]))
    np.testing.assert_array_equal(found, truth.reshape(found.shape))


def test_octaves_own_dataset_keeps_hdf5s_order_if_that_is_accepted(save, truth, source, slots):
    opened = source(
        path=save("octave", H=truth), variable="H/value", axes=AXES[::-1], accept=["octave-axes"]
    )
    np.testing.assert_array_equal(slots(opened), truth.reshape(6, 5, 3, 8))
