import gzip
import zipfile

import numpy as np
import pytest

from tests.support.worlds import GEOD, write_hgt, write_tiff
from wsdb_geo.earth import Position
from wsdb_geo.terrain.folder import tiles_in
from wsdb_geo.terrain.haat import SITE_BEARINGS_DEG, SITE_RANGES_KM, ground_at, radial_points
from wsdb_geo.terrain.provenance import site_provenance
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_geo.terrain.tiles import TerrainError

MIDDLE = Position(39.5, -100.5)


def write_grid_float(folder, metres, order="LSBFIRST", projection=None):
    rows, columns = metres.shape
    header = {"ncols": columns, "nrows": rows, "xllcorner": -101, "yllcorner": 39}
    header |= {"cellsize": 1 / 120, "NODATA_value": -9999, "byteorder": order}
    (folder / "a.hdr").write_text("".join(f"{k:14}{v}\r\n" for k, v in header.items()))
    if projection:
        (folder / "a.prj").write_text(projection)
    (path := folder / "a.flt").write_bytes(
        metres.astype("<f4" if order == "LSBFIRST" else ">f4").tobytes()
    )
    return path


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


def test_geotiff_values_lie_at_pixel_centres_across_windows(tmp_path):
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
        (lambda d: (d / "N39W101.hgt.zip").write_bytes(b"PK\x03\x04"), "not a zip"),
        (lambda d: (d / "a.flt").write_bytes(bytes(16)), "a.hdr, must lie beside"),
        (lambda d: write_grid_float(d, np.ones((9, 9))).write_bytes(bytes(300)), "cut short"),
        (lambda d: (d / "tiles.zip").touch(), "tiles.zip is not used: it is an archive"),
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


def test_a_zipped_tile_reads_like_a_plain_one_and_has_its_digest(tmp_path):
    plain = write_hgt(tmp_path / "plain", 39, -101, 123)
    with zipfile.ZipFile(tmp_path / "N39W101.SRTMGL1.hgt.zip", "w", zipfile.ZIP_DEFLATED) as file:
        file.write(plain, "K14/N39W101.hgt")
        file.writestr("__MACOSX/._N39W101.hgt", "")
    expected = Terrain.from_folder(plain.parent)
    (tile,) = site_provenance(expected, MIDDLE).tiles
    plain.unlink()
    terrain = Terrain.from_folder(tmp_path)
    assert terrain.elevation_m(MIDDLE) == 123
    assert [each.digest for each in site_provenance(terrain, MIDDLE).tiles] == [tile.digest]


OLD_PROJECTION = "Projection GEOGRAPHIC\nDatum NAD83\nZunits {}\nUnits DD\nParameters\n"


@pytest.mark.parametrize(
    ("order", "projection", "unit_m"),
    [
        ("LSBFIRST", None, 1),
        ("MSBFIRST", OLD_PROJECTION.format("METERS"), 1),
        ("LSBFIRST", OLD_PROJECTION.format("FEET"), 0.3048),
    ],
)
def test_grid_float_values_lie_at_cell_centres(tmp_path, order, projection, unit_m):
    metres = np.arange(120)[:, None] * 10 + np.arange(120) + 100.25
    metres[-1, -1] = -9999
    write_grid_float(tmp_path, metres, order, projection)
    terrain = Terrain.from_folder(tmp_path)
    found_m = terrain.elevation_m(Position(40 - 2.5 / 120, -101 + 7.5 / 120))
    assert found_m == pytest.approx(127.25 * unit_m)
    assert np.isnan(terrain.elevation_m(Position(39.001, -100.001)))
    assert tiles_in(tmp_path).unused == {}


def test_each_file_that_is_not_used_is_named(tmp_path):
    plain = write_hgt(tmp_path, 39, -101)
    (tmp_path / "N39W101.hgt.gz").write_bytes(gzip.compress(plain.read_bytes()))
    for name in ("USGS_NED.img", "more.zip", "orphan.hdr", ".N39W102.hgt.gz.part"):
        (tmp_path / name).touch()
    (tmp_path / "link").symlink_to(tmp_path.parent)
    assert tiles_in(tmp_path).unused.keys() == {
        "N39W101.hgt.gz",
        "USGS_NED.img",
        "more.zip",
        "orphan.hdr",
        "link",
    }


def test_a_site_rests_on_the_tiles_that_it_samples_and_no_others(tmp_path):
    write_tiff(tmp_path / "coarse.tif", np.full((240, 240), 100))
    write_hgt(tmp_path, 39, -101, posts=1201)
    terrain = Terrain.from_folder(tmp_path)

    def used(site):
        return [(t.name, t.resolution_arcsec) for t in site_provenance(terrain, site).tiles]

    assert used(MIDDLE) == [("N39W101.hgt", 3)]
    assert used(Position(39.1, -100.5)) == [("N39W101.hgt", 3), ("coarse.tif", 30)]
