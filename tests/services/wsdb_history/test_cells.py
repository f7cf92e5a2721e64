"""The search by cell against geodesic distances, anywhere on the earth."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.worlds import away
from wsdb_geo.earth import cartesian_km
from wsdb_history.grants.cells import cell_of, ranges_near


def ranges_around(lat, lon, km):
    return list(ranges_near(cartesian_km([lat], [lon]), np.array([km])))


@settings(max_examples=300)
@given(
    st.floats(-89, 89),
    st.floats(-180, 180),
    st.sampled_from([0, 1.3, 9, 60, 250]),
    st.sampled_from([0, 0.5, 3, 16, 100, 128, 900]),
)
def test_a_circle_that_just_touches_is_in_exactly_one_range(lat, lon, reach_km, radius_km):
    ranges = ranges_around(lat, lon, reach_km)
    for bearing in range(0, 360, 15):
        cell = cell_of(*away(lat, lon, bearing, reach_km + radius_km), radius_km)
        assert sum(each.first <= cell <= each.last for each in ranges) == 1


def test_a_booking_s_search_passes_over_devices_10_km_away():
    ranges = ranges_around(39.5, -100.5, 1.3)
    cells = [cell_of(*away(39.5, -100.5, bearing, 10), 0) for bearing in range(0, 360, 5)]
    assert not any(each.first <= cell <= each.last for each in ranges for cell in cells)
