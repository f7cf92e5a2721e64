"""The tiles of a region: all that its answers rest on, and no sea or far foreign land."""

import numpy as np
import pytest
import shapely

from wsdb_geo.earth import Position, travel
from wsdb_geo.maps import bundled_areas, bundled_map
from wsdb_geo.places.region_tiles import area_named, places_in, squares_for
from wsdb_geo.places.regions import REGIONS
from wsdb_geo.places.search import TOWNS_FILE, _lines_of


def tiles(region):
    return {each.name for each in squares_for(area_named(region))}


@pytest.mark.parametrize(
    ("written", "codes"),
    [
        (" montana ", "MT"),
        ("mT", "MT"),
        ("west-virginia", "WV"),
        ("New_Mexico", "NM"),
        ("Washington, D.C.", "DC"),
        ("U.S. Virgin Islands", "VI"),
        ("Montana and Idaho; wy,", "MT ID WY"),
        ("virginia west virginia IN or", "VA WV IN OR"),
    ],
)
def test_states_are_known_however_they_are_written(written, codes):
    states = bundled_areas("states")
    assert area_named(written).equals(shapely.union_all([states[each] for each in codes.split()]))


@pytest.mark.parametrize(
    ("written", "reason"),
    [
        ("Montanna", "Did you mean Montana"),
        ("MT,Ontario", "'ontario' is not a state"),
        ("", "not a region"),
        ("and", "names no region"),
        ("44,-117,49", "not a region"),
        ("nan,0,1,1", "not a region"),
        ("49,-117,44,-104", "not a region"),
        ("44,117,49,-104", "west to the east"),
        ("MT " * 1000, "at most 1,000 characters"),
    ],
)
def test_what_is_no_region_is_refused_with_the_reason(written, reason):
    with pytest.raises(ValueError, match=reason):
        area_named(written)


def test_every_state_holds_its_largest_town_and_has_places_to_ask_about():
    largest = {}
    for _, code, lat, lon, _ in (line.split("\t") for line in _lines_of(TOWNS_FILE)):
        largest.setdefault(code, shapely.Point(float(lon), float(lat)))
    for code, name in REGIONS.items():
        assert (area := area_named(name)).covers(largest[code]), name
        assert area.covers(shapely.Point(places_in(area)[0][::-1])), name


def test_alaska_crosses_the_antimeridian_and_not_the_rest_of_the_world():
    attu, adak, big_diomede, prince_rupert = "N52E172", "N51W177", "N65W170", "N54W131"
    for region in ("Alaska", "51,172,72,-129"):
        assert {attu, adak, big_diomede, prince_rupert} <= tiles(region)
        assert len(tiles(region)) < 650


def test_the_lower_48_keep_the_stations_over_the_border_and_skip_the_rest():
    monterrey, tijuana, toronto, winnipeg = "N25W101", "N32W118", "N43W080", "N49W098"
    gulf, atlantic, havana, la_paz = "N26W090", "N30W070", "N23W083", "N24W111"
    for region in ("lower 48", "24,-125,50,-66"):
        assert {monterrey, tijuana, toronto, winnipeg} <= (found := tiles(region))
        assert not {gulf, atlantic, havana, la_paz} & found
        assert len(found) < 1250


def test_a_place_abroad_gets_its_own_tile():
    assert tiles("52.5,-100.5,52.5,-100.5") == {"N52W101"}


@pytest.mark.parametrize("region", ["lower 48", "AK", "HI", "PR", "VI", "GU", "MP", "AS", "FL"])
def test_every_radial_from_the_edge_of_a_region_crosses_only_its_tiles_and_known_water(region):
    area, waters = area_named(region), bundled_areas("waters").values()
    squares = set(squares_for(area))
    served = area.simplify(0.02).buffer(0.3) & bundled_map("us_outline")  # with its territorial sea
    edge = shapely.get_coordinates(served.buffer(-0.001).simplify(0.02).segmentize(0.2))
    assert set(map(tuple, np.floor(edge[:, ::-1]))) <= squares
    bearings, ranges_km = np.arange(0, 360, 45)[:, None], [3.2, 8, 12, 16.1]
    lats, lons = np.hstack([travel(Position(y, x), bearings, ranges_km) for x, y in edge])
    lats, lons = lats.ravel(), (lons.ravel() + 180) % 360 - 180
    is_known = np.array([corner in squares for corner in zip(lats // 1, lons // 1, strict=True)])
    for water in waters:
        is_known |= shapely.contains_xy(water, lons, lats)
    assert is_known.all(), (lats[~is_known], lons[~is_known])
