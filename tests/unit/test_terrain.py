import gzip

import numpy as np
import pytest
import rasterio
from rasterio import Affine

from tests.support.worlds import GEOD, write_hgt
from wsdb_geo.earth import Position
from wsdb_geo.haat import SITE_BEARINGS_DEG, SITE_RANGES_KM, ground_at, radial_points
from wsdb_geo.terrain import Terrain
from wsdb_geo.tiles import TerrainError

MIDDLE = Position(39.5, -100.5)


def write_tiff(path, metres, step=1 / 120, west=-101, north=40, crs="EPSG:4326", unit=None, **more):
    rows, columns = metres.shape
    grid = {"transform": Affine(step, 0, west, 0, -step, north), "crs": crs, "dtype": "float32"}
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, **grid, **more) as file:
        file.write(metres.astype("float32"), 1)
        file.units = (unit,)


def test_hgt_posts_lie_on_the_tile_edges_with_north_first(tmp_path):
    write_hgt(tmp_path, 39, -101, np.arange(121)[:, None] * 10 + np.arange(121))
    terrain = Terrain.from_folder(tmp_path)
    assert terrain.elevation_m(Position(40, -101)) == pytest.approx(0)
    assert terrain.elevation_m(Position(39, -100)) == pytest.approx(1320)
    assert terrain.elevation_m(Position(40 - 0.5 / 120, -101 + 0.25 / 120)) == pytest.approx(5.25)


def test_a_gzipped_tile_reads_like_a_plain_one(tmp_path):
    plain = write_hgt(tmp_path, 39, -101, 123)
    (tmp_path / "n39w101.HGT.gz").write_bytes(gzip.compress(plain.read_bytes()))
    plain.unlink()
    assert Terrain.from_folder(tmp_path).elevation_m(MIDDLE) == 123


def test_geotiff_values_lie_at_pixel_centres_across_panels(tmp_path):
    write_tiff(tmp_path / "a.tif", np.tile(np.arange(2500), (3, 1)), step=0.001)
    columns = np.array([0, 7.25, 1199.5, 1200, 1200.5, 2499])
    found = Terrain.from_folder(tmp_path).elevations_m(
        np.full(6, 39.999), -101 + (columns + 0.5) / 1000
    )
    assert found == pytest.approx(columns, abs=1e-3)


def test_heights_in_feet_are_converted(tmp_path):
    write_tiff(tmp_path / "a.tif", np.full((120, 120), 1000), unit="ft")
    assert Terrain.from_folder(tmp_path).elevation_m(MIDDLE) == pytest.approx(304.8)


def test_the_finest_tile_wins_and_a_coarser_one_fills_its_voids(tmp_path):
    write_tiff(tmp_path / "coarse.tif", np.full((240, 240), 100))
    fine = np.full((1201, 1201), 200)
    fine[:100] = -32768
    write_hgt(tmp_path / "fine", 39, -101, fine, posts=1201)
    terrain = Terrain.from_folder(tmp_path)
    places = (MIDDLE, Position(39.99, -100.5), Position(38.5, -99.5))
    assert [terrain.elevation_m(place) for place in places] == [200, 100, 100]


def test_haat_on_a_narrow_peak_counts_only_the_ground_beyond_3_2_km(tmp_path):
    metres = np.full((121, 121), 100)
    metres[58:63, 58:63] = 400
    write_hgt(tmp_path, 39, -101, metres)
    assert ground_at(Terrain.from_folder(tmp_path), MIDDLE).haat_m(30) == 330


def test_haat_on_an_even_slope_is_the_mast_height(tmp_path):
    write_hgt(tmp_path, 39, -101, np.arange(121) * 20)
    assert ground_at(Terrain.from_folder(tmp_path), MIDDLE).haat_m(30) == pytest.approx(30, abs=0.1)


@pytest.mark.parametrize(
    "site", [Position(71.3, -156.8), Position(18, -66), Position(51.9, 179.99)]
)
def test_radials_follow_true_geodesics(site):
    lats, lons = radial_points(site, SITE_BEARINGS_DEG, SITE_RANGES_KM)
    bearings, metres = np.meshgrid(SITE_BEARINGS_DEG, SITE_RANGES_KM * 1000, indexing="ij")
    true_lons, true_lats, _ = GEOD.fwd(lons * 0 + site.lon, lats * 0 + site.lat, bearings, metres)
    assert GEOD.inv(lons, lats, true_lons, true_lats)[2].max() < 0.1


def test_missing_terrain_is_an_error_and_not_sea_level(tmp_path):
    metres = np.full((120, 120), 100)
    metres[:20] = 7
    write_tiff(tmp_path / "a.tif", metres, nodata=7)
    terrain = Terrain.from_folder(tmp_path)
    with pytest.raises(TerrainError, match="no terrain data at 45"):
        ground_at(terrain, Position(45, -100.5))
    for near_an_edge in (Position(39.05, -100.5), Position(39.75, -100.5)):
        with pytest.raises(TerrainError, match=r"missing within 16\.1 km"):
            ground_at(terrain, near_an_edge)


@pytest.mark.parametrize(
    ("write", "reason"),
    [
        (lambda d: write_tiff(d / "a.tif", np.ones((9, 9)), step=1 / 60), "30 or finer"),
        (lambda d: write_tiff(d / "a.tif", np.ones((9, 9)), crs="EPSG:32614"), "gdalwarp"),
        (lambda d: (d / "a.tif").write_text("<html>"), "a.tif cannot be used"),
        (lambda d: (d / "N39W101.hgt").write_bytes(bytes(1001)), "cut short"),
        (lambda d: (d / "hills.hgt").write_bytes(bytes(8)), "south-west corner"),
        (lambda d: None, "has no .tif"),
    ],
)
def test_an_unusable_tile_is_named_with_the_reason(tmp_path, write, reason):
    write(tmp_path)
    with pytest.raises(TerrainError, match=reason):
        Terrain.from_folder(tmp_path)


@pytest.mark.parametrize(("stored_m", "surface_m"), [(-3000, 0), (-86, -86)])
def test_sea_floor_counts_as_the_surface_and_death_valley_as_land(tmp_path, stored_m, surface_m):
    write_hgt(tmp_path, 39, -101, stored_m)
    assert Terrain.from_folder(tmp_path).elevation_m(MIDDLE) == surface_m
