import numpy as np
import pytest
from rasterio.io import MemoryFile

from tests.support.worlds import write_hgt
from wsdb_geo.terrain.shaded_relief import illumination, relief_tile
from wsdb_geo.terrain.tile_set import Terrain

# By the usual numbering of web maps, this tile spans 39.37 to 39.64 N, and 100.55 to 100.20 W.
TILE = 10, 226, 389
SOUTHWARD, EASTWARD = np.mgrid[:121, :121]


def terrain_of(folder, metres):
    write_hgt(folder, 39, -101, metres)
    return Terrain.from_folder(folder)


@pytest.mark.parametrize(
    ("metres", "sign"), [(SOUTHWARD, 1), (EASTWARD, 1), (-SOUTHWARD, -1), (0 * SOUTHWARD, 0)]
)
def test_the_light_comes_from_the_north_west(tmp_path, metres, sign):
    light = illumination(terrain_of(tmp_path, 2000 + 10 * metres), *TILE)
    assert (np.sign(light.round(6)) == sign).all()


def test_a_ridge_is_drawn_where_it_is(tmp_path):
    ridge = 2000 - 10 * abs(SOUTHWARD - 60)  # along 39.5 N, which is in row 131 of the tile
    light = illumination(terrain_of(tmp_path, ridge), *TILE)[:, 100]
    assert np.flatnonzero(light > 0).max() == pytest.approx(131, abs=1)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_a_tile_is_a_png_that_is_clear_where_there_is_no_terrain(tmp_path):
    # This one spans 101.25 to 100.55 W, so the terrain begins at its column 91.
    png = relief_tile(terrain_of(tmp_path, 2000 - 10 * EASTWARD), 9, 112, 194)
    with MemoryFile(png) as file, file.open() as image:
        assert (image.driver, image.shape) == ("PNG", (256, 256))
        grey, opacity = image.read()
    assert not opacity[:, :89].any()
    assert opacity[:, 96:].all()
    assert not grey.any()
