import numpy as np
import pytest

import dvsinr
from channel_server.errors import ScenarioError

GRID = {"subcarriers": 8, "subcarrier_khz": 250}
TAP_SECONDS = 1 / (8 * 250e3)
PATH_AXES = ["terminal", "station", "antenna", "path", "slot"]
GAINS = 10 ** -np.array([[8, 9.5], [11, 7], [10, 12]])
LINKS = {"axes": ["terminal", "station"]}


@pytest.fixture
def paths(truth):
    """Sionna's a and tau. The delays lie on a grid of taps, so an FFT gives the subcarriers."""
    a = np.einsum("spkja->kjaps", truth)
    taps = np.random.default_rng(1).integers(0, 8, (3, 2, 5))
    response = np.zeros((3, 2, 4, 8, 6), complex)
    for (k, j, p), tap in np.ndenumerate(taps):
        response[k, j, :, tap] += a[k, j, :, p]
    expected = np.einsum("kjacs->sckja", np.fft.fft(response, axis=3)).reshape(6, 8, 3, 8)
    return a, taps * TAP_SECONDS, expected


@pytest.fixture(
    params=[
        "sionna",
        "sionna-batch",
        "sionna-per-antenna",
        "quadriga",
        "quadriga-shared",
        "quadriga-ragged",
        "deepmimo",
        "axes",
    ]
)
def saved_paths(request, paths, save):
    """The keys that read the file, and the name of its delays."""
    a, tau, _ = paths
    full = np.broadcast_to(tau[:, :, None, :, None], a.shape)

    def links(pick):
        return [[pick(k, j) for j in range(2)] for k in range(3)]

    def padded(link, k, value):
        return np.pad(link[None], [(0, 0), (0, 0), (0, k), (0, 0)], constant_values=value)

    layout, _, variant = request.param.partition("-")
    keys, name = {"layout": layout}, "tau"
    match layout, variant:
        case "sionna", "batch":
            path = save("hdf5", a=a[None, :, None], tau=tau[None])
        case "sionna", _:
            path = save("npz", a=a[:, None], tau=full[:, None, ..., 0] if variant else tau)
        case "quadriga", "shared":
            delay, name = links(lambda k, j: full[k, j, 0]), "delay"
            path = save("mat73", coeff=links(lambda k, j: a[k, j][None]), delay=delay)
        case "quadriga", _:
            coeff = links(lambda k, j: padded(a[k, j], k * bool(variant), 0))
            delay, name = links(lambda k, j: padded(full[k, j], k * bool(variant), -1)), "delay"
            path = save("mat5", coeff=coeff, delay=delay)
        case "deepmimo", _:
            stations, name = [[a[:, j, None] for j in range(2)]], "ToA"
            path = save("octave", h=stations, ToA=[[tau[:, j] for j in range(2)]])
        case _:
            path = save("npz", h=a, tau=tau)
            keys = {"axes": [*PATH_AXES[:3], "subcarrier", "slot"]}
    return {"path": path, **keys}, name


def test_paths_give_the_fourier_transform_of_their_taps(saved_paths, paths, source, slots):
    keys, delays = saved_paths
    found = slots(source(**keys, delays=delays, network=GRID))
    np.testing.assert_allclose(found, paths[2], atol=1e-17)
    some = source(**keys, delays=delays, network=GRID, select_slots=[4], select_terminals=1)
    np.testing.assert_array_equal(slots(some, 1), found[4:5, :, 1:2])


def test_paths_without_their_delays_are_refused(saved_paths, answers):
    keys, delays = saved_paths
    assert {"delays": delays} in answers(**keys, gain_db=1).values()


def test_a_single_path_is_not_read_as_a_slot(paths, save, source):
    a, tau, _ = paths
    with pytest.raises(ScenarioError, match='delays = "tau"'):
        source(path=save("npz", h=a[:, None, :, :, :1], tau=tau[..., :1]), layout="sionna")


def test_a_frequency_response_may_lie_beside_delays(paths, save, source):
    a, tau, _ = paths
    h = a[:, None]
    for variables, keys in [
        ({"cfr": h, "tau": tau}, {}),
        ({"h": h, "a": h, "tau": tau}, {"variable": "h"}),
        ({"h": h, "delay": tau[..., 0]}, {}),
        ({"h": h, "tau": tau}, {"delays": False}),
    ]:
        assert not source(path=save("npz", **variables), layout="sionna", **keys).warnings
    with pytest.raises(ScenarioError, match="save their delays"):
        source(path=save("npz", a=h), layout="sionna")


def test_delays_that_could_be_misread_are_refused(paths, source, slots):
    a, tau, expected = paths
    for given, message in [
        ({"a": a, "tau": 1e6 * tau}, "in seconds"),
        ({"a": a, "tau": tau[..., :4]}, "does not match"),
        ({"a": a, "tau": 1j * tau}, "must be real"),
        ({"a": a[:2], "tau": tau[:2].swapaxes(0, 1)}, "delay_axes"),
    ]:
        with pytest.raises(ScenarioError, match=message):
            source(given, variable="a", delays="tau", axes=PATH_AXES)
    keys = {"delay_axes": ["station", "terminal", "path"], "network": GRID}
    found = slots(source(given, variable="a", delays="tau", axes=PATH_AXES, **keys))
    np.testing.assert_allclose(found, expected[:, :, :2], atol=1e-17)


@pytest.mark.parametrize("values", ["gain", "gain-db", "loss-db"])
def test_fading_over_gains_has_their_power_and_rayleighs_law(values, save, source, slots):
    stored = {"gain": GAINS, "gain-db": 10 * np.log10(GAINS), "loss-db": -10 * np.log10(GAINS)}[
        values
    ]
    network = {"antennas": [2, 3], "subcarriers": 50}
    keys = {"values": values, "slot_correlation": 0.6, "gain_db": 10, "network": network}
    opened = source(path=save("mat5", beta=stored, count=np.ones((1, 1))), **LINKS, **keys)
    assert (opened.antennas, opened.slots, opened.warnings) == ((2, 3), None, ())
    h = slots(opened, 400)
    unit = h / np.sqrt(10 * GAINS[:, [0, 0, 1, 1, 1]])
    np.testing.assert_allclose(np.mean(abs(unit) ** 2, axis=(0, 1)), 1, rtol=0.05)
    assert np.mean(abs(unit) ** 4) == pytest.approx(2, rel=0.03)
    assert np.mean(unit[1:] * unit[:-1].conj()) == pytest.approx(0.6, abs=0.02)
    found = opened.long_term(0, 400, np.full((2, 3), 1e9))
    np.testing.assert_allclose(found.gain, 10 * GAINS.T)
    power = np.add.reduceat(abs(h) ** 2, [0, 2], axis=3).max(axis=3)
    np.testing.assert_allclose(found.rate, np.log2(1 + 1e9 * power).mean(axis=(0, 1)), rtol=0.02)


def test_gains_may_change_from_slot_to_slot(source, slots):
    keys = {"axes": ["slot", "terminal", "station"], "values": "gain", "slot_correlation": 1}
    opened = source(np.stack([GAINS, 9 * GAINS]), **keys)
    first, second = slots(opened, 5)
    np.testing.assert_allclose(second, 3 * first)
    np.testing.assert_allclose(opened.long_term(0, 2, np.ones((2, 3))).gain, 5 * GAINS.T)
    assert not np.allclose(first, slots(source(GAINS[None], **keys, seed=2))[0], atol=0)


def test_what_cannot_be_gains_is_refused(source):
    for given, keys, message in [
        (np.log10(GAINS), LINKS, "gain-db"),
        (1j * GAINS, LINKS, "is complex"),
        (GAINS, {"axes": ["terminal", "antenna"]}, "network.antennas"),
        (GAINS, {**LINKS, "network": {"antennas": [1, 2, 3]}}, "lists 3 stations"),
    ]:
        with pytest.raises(ScenarioError, match=message):
            source(given, values="gain", **keys)


@pytest.mark.parametrize("kind", ["paths", "gains"])
def test_a_stored_run_on_arrays_repeats_itself(kind, paths, tmp_path):
    given, channel = {"beta": GAINS}, {**LINKS, "values": "gain", "slot_correlation": 0.5}
    if kind == "paths":
        given, channel = {"a": paths[0], "tau": paths[1]}, {"axes": PATH_AXES, "delays": "tau"}
    scenario = {"slots": 6, "channel": channel}
    direct = dvsinr.run(scenario, channels=given)
    dvsinr.run(scenario, channels=given, out=tmp_path)
    again = dvsinr.run(tmp_path / "scenario.toml")
    assert again.weighted_sum_rate == pytest.approx(direct.weighted_sum_rate, rel=1e-9)
