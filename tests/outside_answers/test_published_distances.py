"""Contour distances that the FCC has published. These need no reference data.

They are answers of its FM and TV propagation curves program (47 CFR 73.699). The first two are from
the tests of its API, and the rest are what its web calculator gave in 2014.
"""

import pytest

from wsdb_geo.curves import Curve, contour_distance_km
from wsdb_rules.channels import band_of

# Channel, curve, ERP in kW, HAAT in m, field in dBu, and the published distance in km.
PUBLISHED = [
    (5, "F50_50", 1, 150, 28, 86.29),
    (2, "F50_90", 400, 30, 3, 284.664),
    (12, "F50_90", 400, 30, 89, 10.058),
    (12, "F50_90", 400, 30, 100, 5.312),
    (12, "F50_90", 400, 30, 60, 40.742),
    (12, "F50_90", 400, 30, 20, 162.928),
    (12, "F50_90", 400, 30, 10, 239.4),
    (12, "F50_90", 400, 30, 90, 9.489),
    (5, "F50_90", 200, 30, 102.9, 3.154),
    (5, "F50_90", 200, 30, 100, 3.741),
    (5, "F50_90", 200, 30, 50, 45.681),
    (5, "F50_90", 200, 30, 10, 208.363),
    (25, "F50_90", 100, 300, 100, 9.605),
    (25, "F50_90", 100, 300, 50, 66.657),
    (25, "F50_90", 100, 300, 20, 125.821),
    (25, "F50_90", 100, 300, 10, 172.619),
    (25, "F50_90", 100, 300, 103, 7.952),
    (12, "F50_10", 400, 30, 89, 10.058),
    (12, "F50_10", 400, 30, 100, 5.312),
    (12, "F50_10", 400, 30, 60, 64.202),
    (12, "F50_10", 400, 30, 20, 284.765),
    (12, "F50_10", 400, 30, 90, 9.489),
]


@pytest.mark.parametrize(("channel", "curve", "erp_kw", "haat_m", "dbu", "km"), PUBLISHED)
def test_a_distance_is_within_100_m_of_the_published_one(channel, curve, erp_kw, haat_m, dbu, km):
    found_km = contour_distance_km(band_of(channel), Curve(curve), erp_kw, haat_m, dbu)[0]
    assert found_km == pytest.approx(km, abs=0.1)
