"""The short cuts in working out a contour give what the long way gives."""

import numpy as np
import pytest

from wsdb_geo import curves
from wsdb_geo.contours import BEARINGS_DEG
from wsdb_geo.curves import Curve, contour_distance_km
from wsdb_geo.earth import Position, cartesian_km, travel
from wsdb_geo.terrain.haat import radial_points
from wsdb_rules.channels import Band


@pytest.mark.parametrize("curve", Curve)
@pytest.mark.parametrize("band", Band)
def test_the_coarse_search_never_steps_over_the_first_crossing(band, curve, monkeypatch):
    random = np.random.default_rng(1)
    erps_kw, haats_m = 10 ** random.uniform(-9, 4, 500), 10 ** random.uniform(1.3, 3.3, 500)
    each_alone = [
        contour_distance_km(band, curve, erp_kw, haat_m, 28).item()
        for erp_kw, haat_m in zip(erps_kw, haats_m, strict=True)
    ]
    monkeypatch.setattr(curves, "COARSE_STEPS", 1)
    assert each_alone == pytest.approx(contour_distance_km(band, curve, erps_kw, haats_m, 28))


@pytest.mark.parametrize("site", [(-14.3, -170.7), (39.4, -101), (51.9, 179.95), (71.3, -156.8)])
def test_a_stations_radials_end_within_a_millimetre_of_their_geodesics(site):
    lats, lons = radial_points(Position(*site), BEARINGS_DEG, np.array([3.0, 16.0]))
    true_km = cartesian_km(*travel(Position(*site), BEARINGS_DEG, 16))
    assert np.abs(cartesian_km(lats[:, -1], lons[:, -1]) - true_km).max() < 1e-6
