"""What `wsdb_geo` offers at its top."""

import doctest
import subprocess
import sys

import wsdb_geo


def test_every_offered_name_resolves_without_loading_a_slow_library():
    program = (
        "import sys; from wsdb_geo import *;"
        " print(*sorted({'numba', 'rasterio', 'scipy'} & sys.modules.keys()), Terrain.__name__)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "Terrain\n"


def test_the_example_gives_what_it_shows():
    assert tuple(doctest.testmod(wsdb_geo)) == (0, 2)
