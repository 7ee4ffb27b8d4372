import numpy as np
import pytest

from channel_server.errors import ScenarioError

AXES = ["slot", "subcarrier", "terminal", "station", "antenna"]
ROUTE = ["position", "station", "antenna"]


def by_definition(channels, scale):
    power = abs(channels.reshape(*channels.shape[:3], 2, 4)) ** 2
    rate = np.log2(1 + (power.sum(axis=4) * scale.T).max(axis=3))
    return power.mean(axis=(0, 1, 4)).T, rate.mean(axis=(0, 1))


def test_samples_are_held_scaled_and_repeated(truth, source, slots):
    once = source(truth, axes=AXES, hold=2, gain_db=20)
    assert once.slots == once.natural_slots == len(slots(once, 100)) == 12
    again = source(truth, axes=AXES, hold=2, gain_db=20, repeat=True)
    assert (again.slots, again.natural_slots) == (None, 12)
    expected = 10 * truth.reshape(6, 5, 3, 8)[np.arange(30) // 2 % 6]
    np.testing.assert_allclose(slots(again, 30), expected, rtol=1e-15)
    np.testing.assert_allclose(slots(again, 30), expected, rtol=1e-15)


def test_a_channel_with_no_slot_axis_is_static(truth, source, slots):
    opened = source(truth[0], axes=AXES[1:])
    assert opened.slots is opened.natural_slots is None
    np.testing.assert_array_equal(slots(opened, 3), [truth[0].reshape(5, 3, 8)] * 3)


def test_a_named_slot_axis_sets_the_length_even_with_one_sample(truth, save, source, slots):
    dropped = {"path": save("mat5", h=truth[0]), "axes": [*AXES[1:], "slot"]}
    for opened in [
        source(truth[:1], axes=AXES, hold=3),
        source(truth, axes=AXES, hold=3, select_slots=0),
        source(**dropped, hold=3),
    ]:
        assert opened.slots == opened.natural_slots == 3
        np.testing.assert_array_equal(slots(opened, 9), [truth[0].reshape(5, 3, 8)] * 3)
    again = source(truth[:1], axes=AXES, repeat=True)
    assert (again.slots, again.natural_slots, len(slots(again, 9))) == (None, 1, 9)


def test_one_sample_in_a_tools_layout_is_static(truth, source):
    opened = source(np.einsum("sckja->kjasc", truth[:1])[:, None], layout="sionna")
    assert opened.slots is opened.natural_slots is None
    assert opened.description.endswith("static")


@pytest.mark.parametrize(("first", "count"), [(0, 1), (0, 18), (4, 3), (16, 5), (7, 50)])
def test_long_term_statistics_are_those_of_the_slots_played(first, count, truth, source, slots):
    opened = source(truth, axes=AXES, hold=3, repeat=True, gain_db=-7)
    scale = 1e11 * np.array([[1, 2, 3], [4, 1, 0.5]])
    gain, rate = by_definition(slots(opened, first + count)[first:], scale)
    found = opened.long_term(first, count, scale)
    np.testing.assert_allclose(found.gain, gain, rtol=1e-12)
    np.testing.assert_allclose(found.rate, rate, rtol=1e-12)


def test_long_term_statistics_stop_at_the_end_and_never_walk_a_long_run(truth, source, slots):
    scale = np.ones((2, 3))
    once, endless = source(truth, axes=AXES), source(truth, axes=AXES, repeat=True)
    np.testing.assert_allclose(
        once.long_term(4, 100, scale).gain, by_definition(slots(once)[4:], scale)[0]
    )
    np.testing.assert_allclose(
        endless.long_term(0, 10**30, scale).gain, by_definition(slots(once), scale)[0]
    )


def test_a_terminal_antenna_or_a_unit_norm_combiner_is_applied(truth, source, slots):
    other = np.roll(truth, 1, axis=0)
    both, axes = np.stack([truth, other]), ["terminal-antenna", *AXES]
    for keys, expected in [
        ({"terminal_antenna": 1}, other),
        ({"combiner": [1, 1]}, (truth + other) / np.sqrt(2)),
        ({"combiner": [3, [0, 4]]}, 0.6 * truth - 0.8j * other),
    ]:
        found = slots(source(both, axes=axes, **keys))
        np.testing.assert_allclose(found, expected.reshape(found.shape))


@pytest.mark.parametrize("network", [{"antennas": [4, 4]}, {"stations": 2, "antennas": 4}])
def test_antennas_side_by_side_are_divided_as_the_network_says(network, truth, source):
    opened = source(truth.reshape(6, 5, 3, 8), axes=[*AXES[:3], "antenna"], network=network)
    assert opened.antennas == (4, 4)


def test_one_station_is_not_divided_to_suit_the_networks_counts(truth, source):
    network, axes = {"stations": 2, "antennas": 2}, [*AXES[:3], "antenna"]
    for given, keys in [
        ([truth[:, :, :, 0], truth[:, :, :, 1]], {"select_stations": 1}),
        ([truth[:, :, :, 0]], {}),
        (truth[:, :, :, 0], {"select_stations": 0}),
    ]:
        with pytest.raises(ScenarioError, match=r"network\.stations is 2, but .* gives 1"):
            source(given, axes=axes, network=network, **keys)


@pytest.fixture
def route(truth):
    """90 positions, with station 0 the stronger at most of them."""
    return truth.reshape(90, 2, 4) * [[1.5], [1]]


def test_terminals_move_one_position_per_sample_around_the_route(route, source, slots):
    opened = source(route, axes=ROUTE, starts=[88, 3, 3], hold=2)
    expected = [[route[(start + n // 2) % 90].ravel() for start in (88, 3, 3)] for n in range(10)]
    np.testing.assert_array_equal(slots(opened, 10)[:, 0], expected)
    scale = np.full((2, 3), 1e10)
    gain, rate = by_definition(slots(opened, 10), scale)
    np.testing.assert_allclose(opened.long_term(0, 10, scale).gain, gain)
    np.testing.assert_allclose(opened.long_term(0, 10, scale).rate, rate)


def test_drawn_starts_are_distinct_balanced_and_follow_the_seed(route, source, slots):
    def first_slot(seed, terminals=12):
        opened = source(route, axes=ROUTE, seed=seed, network={"terminals": terminals})
        return slots(opened, 1)[0, 0]

    strongest = np.linalg.norm(first_slot(1).reshape(12, 2, 4), axis=2).argmax(axis=1)
    assert strongest.tolist() == [0, 1] * 6
    assert len(set(first_slot(1)[:, 0])) == 12
    np.testing.assert_array_equal(first_slot(1)[:4], first_slot(1, terminals=4))
    assert not np.array_equal(first_slot(1), first_slot(2))


def test_starts_that_cannot_be_had_are_refused(route, source):
    with pytest.raises(ScenarioError, match="station 1 is the strongest at 0 positions"):
        source(route * [[1], [1e-9]], axes=ROUTE)
    with pytest.raises(ScenarioError, match="position 90"):
        source(route, axes=ROUTE, starts=[90])
    with pytest.raises(ScenarioError, match="4 and 1"):
        source(route, axes=ROUTE, starts=[0], network={"terminals": 4})
