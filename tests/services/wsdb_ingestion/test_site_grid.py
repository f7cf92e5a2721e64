"""The cells near a site hold every station within reach of it."""

import numpy as np
import pytest

from tests.support.worlds import away
from wsdb_geo.earth import Position
from wsdb_ingestion.site_grid import cell_of, cells_near


@pytest.mark.parametrize("site", [(-14.3, -170.7), (39.4, -101), (51.9, 179.95), (71.3, -156.8)])
def test_a_station_200_km_away_is_in_a_cell_near_the_site(site):
    reached = {cell_of(Position(*away(*site, bearing, 200))) for bearing in np.arange(360.0)}
    near = cells_near(Position(*site), 200)
    assert reached <= near
    assert len(near) <= 24
