import math

import numpy as np
import pytest
from itmlogic.preparatory_subroutines.qlrpfl import qlrpfl
from itmlogic.preparatory_subroutines.qlrps import qlrps
from itmlogic.statistics.avar import avar

from tests.support.worlds import GEOD, write_hgt
from wsdb_geo import Position, Terrain, TerrainError
from wsdb_propagation import Profiles, model_warnings, path_geometries, path_loss, profile_between
from wsdb_propagation.clearance import clearance_of
from wsdb_propagation.decibels import eirp_of_erp_dbm, field_strength_dbu
from wsdb_propagation.profiles import posts_between


def path_over(ground_m, from_m=30, to_m=10, step_m=100):
    profile = Profiles(np.array([ground_m], float), np.array([step_m], float))
    return path_geometries(profile, from_m, to_m)[0]


def excess_by_itmlogic_db(ground_m, step_m, heights_m, mhz):
    """The library from end to end, with its own reading of the profile."""
    tenth = (len(ground_m) - 1) // 10
    mean_m = np.mean(ground_m[tenth : len(ground_m) - tenth])
    state = dict(
        zip(("wn", "gme", "ens", "zgnd"), qlrps(mhz, mean_m, 301, 0, 15, 0.005), strict=True)
    )
    state |= {"pfl": [len(ground_m) - 1, step_m, *ground_m], "hg": heights_m}
    state |= {"klimx": 5, "mdvarx": 12, "lvar": 5, "kwx": 0}
    return avar(0, 0, 0, qlrpfl(state))[0]


@pytest.mark.parametrize("posts", [3, 4, 12, 60, 401])
def test_many_paths_at_once_agree_with_the_librarys_one_at_a_time(posts):
    rng = np.random.default_rng(posts)
    ground_m = 900 + (rng.normal(size=(80, posts)) * rng.uniform(0, 20, (80, 1))).cumsum(axis=1)
    ground_m[:, -1] = ground_m[:, -2]  # which hides the library's slip of one post
    steps_m, heights_m = rng.uniform(30, 750, 80), rng.uniform(5, 300, 80)
    paths = path_geometries(Profiles(ground_m, steps_m), heights_m, 10)
    for path, own_m, step_m, height_m in zip(paths, ground_m, steps_m, heights_m, strict=True):
        loss = path_loss(path, 539)
        expected_db = excess_by_itmlogic_db(own_m.tolist(), step_m, [height_m, 10], 539)
        assert loss.loss_db - loss.free_space_db == pytest.approx(expected_db, abs=1e-6)


def test_an_antenna_on_a_bluff_is_as_high_as_the_bluff():
    path = path_over([0] * 100 + [50])
    assert path.effective_heights_m[1] == pytest.approx(10 + 50, abs=2)


@pytest.mark.parametrize(
    ("km", "mode"), [(35, "line-of-sight"), (36, "diffraction"), (250, "troposcatter")]
)
def test_on_a_smooth_earth_the_view_ends_where_the_radio_horizons_meet(km, mode):
    assert 35 < 4.12 * (math.sqrt(30) + math.sqrt(10)) < 36
    assert path_loss(path_over(np.zeros(10 * km + 1)), 539).mode == mode


def test_a_short_clear_path_loses_what_free_space_does():
    wavelength_m = 299.792458 / 539
    friis_db = 20 * math.log10(4 * math.pi * 2000 / wavelength_m)
    assert path_loss(path_over(np.zeros(21)), 539).loss_db == pytest.approx(friis_db, abs=0.05)


def test_a_hill_is_measured_against_the_first_fresnel_zone():
    (ground_m := np.zeros(101))[50] = 60
    clearance = clearance_of(path_over(ground_m, 100, 100), ground_m, 600)
    radius_m, bulge_m = 8.657 * math.sqrt(10 / 0.6), 5 * 5 / 17  # the usual rules, in km and GHz
    assert (clearance.tightest, clearance.fresnel_m[50]) == (50, pytest.approx(radius_m, abs=0.02))
    assert clearance.share == pytest.approx((40 - bulge_m) / radius_m, abs=0.01)


@pytest.mark.parametrize(
    ("path", "warning"),
    [
        (path_over(np.zeros(6)), "the path is under 1 km long"),
        (path_over(np.zeros(21), 600), "the path is steep"),
        (path_over(np.full(51, 2500)), "refractivity is under 250"),
        (path_over(np.zeros(51), to_m=0), "the antenna at B is not from 1 to 1,000 m"),
        (path_over([0] * 98 + [90, 0, 0]), "the horizon from B is steep"),
        (path_over([0] * 98 + [20, 0, 0]), "the horizon from B is very near"),
    ],
)
def test_a_path_outside_the_models_range_says_how(path, warning):
    assert any(warning in each for each in model_warnings(path, ("A", "B")))
    assert math.isfinite(path_loss(path, 57).loss_db)


def test_an_ordinary_path_has_no_warning():
    assert model_warnings(path_over(np.zeros(101)), ("A", "B")) == []


def test_a_kilowatt_gives_the_fccs_free_space_field_at_a_kilometre():
    signal_dbm = eirp_of_erp_dbm(1) - path_loss(path_over(np.zeros(11)), 539).free_space_db
    assert field_strength_dbu(signal_dbm, 539) == pytest.approx(106.92, abs=0.05)


@pytest.mark.parametrize("ends", [((39, -101), (41, -99)), ((52, 179), (52.5, -177))])
def test_posts_lie_on_the_geodesic_at_most_100_m_apart(ends):
    start, end = (Position(*each) for each in ends)
    (lats,), (lons,), (step_m,) = posts_between(start, end)
    true = np.array(GEOD.npts(start.lon, start.lat, end.lon, end.lat, lats.size - 2))
    assert GEOD.inv(lons[1:-1], lats[1:-1], *true.T)[2].max() < 1
    assert 99 < step_m <= 100


def test_missing_land_is_refused_with_its_place(tmp_path):
    for west in (-102, -100):
        write_hgt(tmp_path, 39, west)
    with pytest.raises(TerrainError, match=r"missing on the path, at 39\.50\d+, -100\.99"):
        profile_between(
            Terrain.from_folder(tmp_path), Position(39.5, -101.5), Position(39.5, -99.5)
        )


def test_a_path_may_cross_open_sea_that_has_no_tile(tmp_path):
    write_hgt(tmp_path, 37, -123, metres=50)
    profile = profile_between(
        Terrain.from_folder(tmp_path), Position(37.3, -122.3), Position(37.3, -123.4)
    )
    assert profile.ground_m[0, [0, -1]].tolist() == [50, 0]
