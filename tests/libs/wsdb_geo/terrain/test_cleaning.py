"""Bad ground is mended with a warning, or refused with a remedy. Real ground is left alone."""

import numpy as np
import pytest
import shapely

from tests.support.worlds import away, write_hgt, write_tiff
from wsdb_geo.earth import Position
from wsdb_geo.terrain.area_haat import highest_ground
from wsdb_geo.terrain.ground_sampler import GroundSampler
from wsdb_geo.terrain.haat import ground_at
from wsdb_geo.terrain.provenance import area_provenance, site_provenance
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_geo.terrain.tiles import TerrainError

KANSAS = Position(39.5, -100.5)
OFF_LONG_ISLAND = Position(40.4, -73.5)
VOID = -32768


def terrain_of(folder, site, metres):
    write_hgt(folder, int(site.lat // 1), int(site.lon // 1), metres, posts=len(metres))
    return Terrain.from_folder(folder)


def level(metres):
    return np.full((1201, 1201), metres)


def haat_m(terrain, site):
    """Of a 10 m mast, by the plain code and the compiled alike."""
    sampler, ground = GroundSampler(terrain), ground_at(terrain, site)
    assert sampler.ground_at(site) == pytest.approx(ground, abs=0.0011)
    assert sampler.warnings_at(site) == site_provenance(terrain, site).warnings
    return ground.haat_m(10)


@pytest.mark.parametrize("wrong_m", [8112, 21845, 32767, 9999, 2500, 700, 0, -50, -999])
@pytest.mark.parametrize("side", [1, 2, 7])
def test_a_spike_pit_or_fill_value_changes_no_haat_and_is_told(tmp_path, wrong_m, side):
    metres = level(900)
    metres[600 : 600 + side, 600 : 600 + side] = wrong_m
    terrain = terrain_of(tmp_path, KANSAS, metres)
    for site in (KANSAS, Position(*away(*KANSAS, 0, 5))):
        assert haat_m(terrain, site) == 10
        (warning,) = site_provenance(terrain, site).warnings
        assert "N39W101.hgt has a spike, pit or fill value near 39." in warning
    assert site_provenance(terrain, Position(39.3, -100.3)).warnings == ()


def test_a_fence_over_a_spike_is_told_too(tmp_path):
    metres = level(900)
    metres[599:602, 599:602] = [[1400, 3000, 100], [-800, 8112, 5000], [1100, 2000, 30]]
    terrain, fence = terrain_of(tmp_path, KANSAS, metres), shapely.box(-100.6, 39.4, -100.4, 39.6)
    assert highest_ground(terrain, fence).bound_m == 0
    assert len(area_provenance(terrain, fence).warnings) == 1


def test_a_spike_on_a_tiles_corner_is_mended(tmp_path):
    metres = level(900)
    metres[:2, :2] = 3000
    assert terrain_of(tmp_path, KANSAS, metres).elevation_m(Position(40, -101)) == 900


def test_a_pit_mended_on_a_slope_errs_toward_a_greater_haat(tmp_path):
    metres = level(500) + 2 * np.arange(1201)
    metres[600, 600] = 0
    assert 10 <= haat_m(terrain_of(tmp_path, KANSAS, metres), KANSAS) < 15


@pytest.mark.parametrize("fill_m", [32767, 9999, 0, -1, -999, VOID])
@pytest.mark.parametrize("side", [30, 500])
def test_a_large_patch_of_fill_is_refused_with_a_remedy_that_works(tmp_path, fill_m, side):
    metres = level(900)
    metres[590 : 590 + side, 590 : 590 + side] = fill_m
    terrain = terrain_of(tmp_path, KANSAS, metres)
    for site in (KANSAS, Position(*away(*KANSAS, 315, 8))):
        with pytest.raises(TerrainError, match=r"N39W101\.hgt has a void.*add another tile"):
            ground_at(terrain, site)
    write_tiff(tmp_path / "coarse.tif", np.full((120, 120), 900))
    assert haat_m(Terrain.from_folder(tmp_path), KANSAS) == 10


def test_a_tile_of_nothing_but_zeros_on_land_is_told(tmp_path):
    (warning,) = site_provenance(terrain_of(tmp_path, KANSAS, level(0)), KANSAS).warnings
    assert "the HAAT may be too low" in warning


def test_cliffs_towers_and_gorges_are_left_alone(tmp_path):
    metres = level(1200)
    metres[:, 900:] += 900  # El Capitan
    metres[300:302, 300:302] += 265  # Devils Tower
    metres[700:702, :500] -= 600  # the Black Canyon, running off the tile
    terrain = terrain_of(tmp_path, KANSAS, metres)
    assert np.array_equal(terrain.posts(terrain.windows[0]), metres)


def test_no_post_of_the_real_tiles_is_changed(shared):
    terrain = Terrain.from_folder(shared / "data/terrain/3s")
    for window in terrain.windows:
        assert np.array_equal(terrain.posts(window), window.read())


@pytest.mark.parametrize("sea_m", [-3, -60, -4000, VOID])
def test_sea_floor_and_voids_at_sea_count_as_its_surface(tmp_path, sea_m):
    metres = level(sea_m)
    metres[:400] = 20
    terrain = terrain_of(tmp_path, OFF_LONG_ISLAND, metres)
    assert haat_m(terrain, OFF_LONG_ISLAND) == 10
    assert site_provenance(terrain, OFF_LONG_ISLAND).warnings == ()


def test_the_floor_of_a_great_lake_counts_as_its_surface(tmp_path):
    metres = level(-40)
    metres[:, :480] = 200
    off_milwaukee = Position(43.5, -87.3)
    assert terrain_of(tmp_path, off_milwaukee, metres).elevation_m(off_milwaukee) == 176


@pytest.mark.parametrize(
    ("site", "dry_m"),
    [(Position(36.25, -116.82), -86), (Position(32.8, -115.55), -12), (Position(29.97, -90.1), -2)],
    ids=["Death Valley", "El Centro", "New Orleans"],
)
def test_dry_land_below_sea_level_keeps_its_height(tmp_path, site, dry_m):
    assert terrain_of(tmp_path, site, level(dry_m)).elevation_m(site) == dry_m


def test_open_sea_needs_no_tile_but_land_does(tmp_path):
    hatteras, inland = Position(35.6, -75.02), Position(35.6, -75.98)
    terrain = terrain_of(tmp_path, hatteras, level(0))
    assert haat_m(terrain, hatteras) == 10
    fence = shapely.Point(hatteras[::-1]).buffer(0.01)
    assert highest_ground(terrain, fence).bound_m == 0
    with pytest.raises(TerrainError, match="wsdb fetch --region 35"):
        ground_at(terrain, inland)
    with pytest.raises(TerrainError, match="no terrain data"):
        GroundSampler(terrain).ground_at(Position(35.6, -74.9))  # an islet may be off the map


def test_a_void_that_runs_up_the_shore_can_only_raise_a_haat(tmp_path):
    metres, site = level(20), Position(40.6, -73.55)
    metres[:, 640:] = VOID
    terrain = terrain_of(tmp_path, site, metres)
    assert haat_m(terrain, site) > 10
    assert "a void on the shore" in site_provenance(terrain, site).warnings[0]
    with pytest.raises(TerrainError, match="has a void"):
        ground_at(terrain, Position(40.7, -73.4))


def test_a_void_on_land_is_refused_though_the_sea_is_near(tmp_path):
    metres = level(20)
    metres[350:370, 530:550] = VOID
    with pytest.raises(TerrainError, match="has a void"):
        ground_at(terrain_of(tmp_path, OFF_LONG_ISLAND, metres), Position(40.6, -73.55))
