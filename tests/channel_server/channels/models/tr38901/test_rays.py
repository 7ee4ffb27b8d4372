"""Steps 5 to 11."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from channel_server.channels.models.tr38901.antenna import Panel, TerminalArray, element_gain_db
from channel_server.channels.models.tr38901.parameters import Parameters
from channel_server.channels.models.tr38901.rays import sum_into_taps

# Table 7.5-3, in the sub-clusters of Table 7.5-5.
OFFSETS = [[0.0447, 0.1413, 0.2492, 0.3715, 2.1551], [0.5129, 0.6797, 1.5195], [0.8844, 1.1481]]
SUB_CLUSTER = np.repeat([0, 1, 2], [10, 6, 4])


def first_group(drawn, condition):
    members = drawn.large_scale.members[condition]
    return next(rays for rays in drawn.rays() if members[rays.terminal[0], rays.site[0]])


@pytest.mark.parametrize("scenario", ["uma", "umi", "inh"])
def test_every_link_has_rays_once_with_all_its_power_but_that_of_weak_clusters(drop, scenario):
    drawn = drop(100, scenario=scenario)
    total, seen = np.zeros((2, *drawn.links.offset.shape))
    for rays in drawn.rays():
        total[rays.terminal, rays.site] = rays.power.sum(axis=(0, 1))
        seen[rays.terminal, rays.site] += 1
        scattered = rays.power[1]
        assert (scattered[0] >= scattered[1]).all()
        assert (scattered[1] >= scattered[2:]).all()
        assert ((scattered == 0) | (scattered >= scattered[0] / 316.3)).all()
        assert min(rays.zod.min(), rays.zoa.min(), rays.delay_s.min()) >= 0
        assert max(rays.zod.max(), rays.zoa.max()) <= np.float32(np.pi)
    assert (seen == 1).all()
    assert 0.97 < total.min() < 0.999 < total.max() < 1.0001


def test_the_two_strongest_clusters_split_and_keep_their_rays_within_each_part(drop):
    rays = first_group(drop(30), "o2i")
    parts = sum_into_taps(rays.power)[:6].reshape(3, 2, -1)
    np.testing.assert_allclose((parts / parts.sum(axis=0)).T - [0.5, 0.3, 0.2], 0, atol=1e-6)
    later = rays.delay_s[:6].reshape(3, 2, -1) - rays.delay_s[:2]
    np.testing.assert_allclose(later.T / 11e-9 - [0, 1.28, 2.56], 0, atol=1e-9)
    leaving, arriving = (
        np.degrees(angle - angle.mean(axis=0)) / width
        for angle, width in [(rays.aod, 5), (rays.aoa, 8)]
    )
    for offsets in (leaving, arriving):
        for part, sizes in enumerate(OFFSETS):
            found = np.sort(abs(offsets[part == SUB_CLUSTER, :2]), axis=0)
            np.testing.assert_allclose(found.T - np.repeat(sizes, 2), 0, atol=1e-4)
    assert abs(np.mean(leaving * arriving)) < 0.03
    assert abs(np.corrcoef(abs(leaving[:, 2:]).ravel(), abs(arriving[:, 2:]).ravel())[0, 1]) < 0.03


def test_the_line_of_sight_has_its_k_factor_and_points_from_site_to_terminal(drop):
    drawn = drop(100, indoor=0)
    rays = first_group(drawn, "los")
    link = rays.terminal, rays.site
    k_factor = 10 ** (drawn.large_scale.lsp["k"][link] / 10)
    np.testing.assert_allclose(rays.power[:, -1].sum(axis=0), k_factor / (k_factor + 1), 1e-6)
    offset = drawn.links.offset[link]
    way = np.array([offset.real, offset.imag, np.full(len(offset), 1.5 - 25)])
    way /= np.linalg.norm(way, axis=0)
    np.testing.assert_allclose(unit(rays.zod[0, -1], rays.aod[0, -1]), way, atol=1e-6)
    np.testing.assert_allclose(unit(rays.zoa[0, -1], rays.aoa[0, -1]), -way, atol=1e-6)
    # Eq. 7.5-12: the earliest cluster lies around it, unless it was too weak to keep.
    centres = np.exp(1j * rays.aod[:, :-1].mean(axis=0))
    assert abs(centres - offset / abs(offset)).min(axis=0).max() < 1e-5


def test_cross_polarisation_has_the_mean_and_the_spread_of_the_table(drop):
    coupling = first_group(drop(30), "o2i").coupling
    ratio_db = 20 * np.log10(abs(coupling[0, 0] / coupling[0, 1]))
    assert (ratio_db.mean(), ratio_db.std()) == pytest.approx((9, 5), abs=0.1)
    phases = (coupling / abs(coupling)).reshape(4, -1)
    np.testing.assert_allclose(phases @ phases.conj().T / phases.shape[1], np.eye(4), atol=0.02)


@pytest.mark.parametrize(
    ("zenith", "azimuth", "gain_db"),
    [(90, 0, 8), (90, 32.5, 5), (122.5, 0, 5), (57.5, 327.5, 2), (90, 180, -22), (180, 65, -22)],
)
def test_element_pattern(zenith, azimuth, gain_db):
    assert element_gain_db(*np.radians([zenith, azimuth])) == pytest.approx(gain_db)


def unit(zenith, azimuth):
    sine = np.sin(zenith)
    return np.array([sine * np.cos(azimuth), sine * np.sin(azimuth), np.cos(zenith)])


def spherical_basis(direction):
    """The unit vectors along θ and along φ."""
    along_phi = np.cross([0, 0, 1], direction) / np.hypot(*direction[:2])
    return np.array([np.cross(along_phi, direction), along_phi])


def element_field(direction, orientation, slant_deg, place, sector):
    """F exp(2πi r·d / λ), by turning vectors in space. The place is in wavelengths."""
    local = orientation.T @ direction
    gain_db = element_gain_db(np.arccos(local[2]), np.arctan2(local[1], local[0])) * sector
    slant = np.radians(slant_deg)
    vector = orientation @ ([np.cos(slant), np.sin(slant)] @ spherical_basis(local))
    phase = np.exp(2j * np.pi * direction @ orientation @ place)
    return 10 ** (gain_db / 20) * phase * spherical_basis(direction) @ vector


@pytest.mark.parametrize("condition", ["los", "o2i"])
def test_channel_is_the_sum_over_elements_and_rays_of_equation_22(drop, condition):
    drawn, gone, hertz = drop(60, seed=2), 123.4, np.array([-7e6, 2e6])
    rays, terminals, link = first_group(drawn, condition), drawn.links.terminals, 1
    panel = Panel(2, 3, (45, -45), port_rows=3, port_columns=2, tilt_deg=12)
    coefficients = drawn.coefficients(rays, panel, TerminalArray(4, downtilt_deg=70), hertz)
    found = coefficients.channels(gone)[link].reshape(2, 4, 3, 2, 2, 3)

    terminal = rays.terminal[link]
    held = Rotation.from_euler("ZY", [terminals.bearing[terminal], np.radians(70)]).as_matrix()
    travel = gone * unit(np.pi / 2, terminals.heading[terminal])
    amplitude = 10 ** (drawn.large_scale.gain_db[terminal, rays.site[link]] / 20)
    for antenna, sector, slant, row, column in [(0, 0, 0, 0, 0), (1, 1, 1, 1, 0), (3, 2, 0, 1, 2)]:
        facing = Rotation.from_euler("Z", 30 + 120 * sector, degrees=True).as_matrix()
        elements = [np.array([0, y, z]) for y in (-0.25, 0.25) for z in (-0.5, 0, 0.5)]
        exact = 0
        for ray, cluster in np.argwhere(rays.power[..., link] > 0):
            at = ray, cluster, link
            leaving = unit(*np.float64([rays.zod[at], rays.aod[at]]))
            arriving = unit(*np.float64([rays.zoa[at], rays.aoa[at]]))
            port = np.array([0, column, 1.5 * row])
            sent = sum(
                element_field(leaving, facing, (45, -45)[slant], port + each, True)
                * np.exp(-2j * np.pi * each[2] * np.cos(np.radians(102)))
                for each in elements
            ) / np.sqrt(6)
            heard = element_field(arriving, held, antenna % 2 * 90, [0, antenna // 2 / 2, 0], False)
            tap = 2 * SUB_CLUSTER[ray] + cluster if cluster < 2 else cluster + 4
            turns = arriving @ travel - hertz * rays.delay_s[tap, link]
            term = np.sqrt(rays.power[at]) * heard @ rays.coupling[(..., *at)] @ sent
            exact += amplitude * term * np.exp(2j * np.pi * turns)
        np.testing.assert_allclose(found[:, antenna, sector, slant, row, column], exact, rtol=1e-3)


def test_terms_of_the_rays_add_up_to_the_channel_at_the_carrier(drop):
    drawn = drop(30)
    panel = Panel(2, 3, (45, -45))
    group = drawn.coefficients(next(drawn.rays()), panel, TerminalArray(2), np.zeros(1))
    links, sectors = np.array([0, 1, 1]), np.array([2, 0, 1])
    channels = group.channels(0).reshape(-1, 2, 3, 12)[links, :, sectors].reshape(3, -1)
    np.testing.assert_allclose(group.ray_terms(links, sectors).sum(axis=-1), channels, rtol=1e-3)


@pytest.mark.parametrize(("ghz", "db_per_km"), [(52, 0), (60, 15), (63.5, 8.65), (70, 0)])
def test_oxygen_absorbs_along_each_clusters_path(drop, monkeypatch, ghz, db_per_km):
    def levels_db():
        drawn = drop(100, scenario="umi", carrier_ghz=ghz)
        rays = first_group(drawn, "los")
        links = rays.terminal, rays.site
        # From the third cluster on, each has one tap. The last is the line of sight.
        path_m = drawn.links.distance_3d[links] + 3e8 * rays.delay_s[6:]
        power = rays.power[0, 2:].astype(float) * 10 ** (drawn.large_scale.gain_db[links] / 10)
        return 10 * np.log10(power[power > 0]), path_m[power > 0]

    absorbed, path_m = levels_db()
    monkeypatch.setattr(Parameters, "oxygen_db_per_m", 0)
    assert levels_db()[0] - absorbed == pytest.approx(db_per_km * path_m / 1000, abs=1e-4)
