"""The finder's distances are those of 74.802(b)(1) and 15.712(d), measured here with pyproj."""

import json

import pytest
import shapely

from tests.support.worlds import World, away
from wsdb_geo.earth import Position
from wsdb_planning.answers.venues import venue_answer
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import InvalidInputError

CHICAGO = (41.874472, -87.6395)  # 90.303(b), for channels 14 and 15
WAIVER_SITE = (36.0, -98.0)
BORDER_LAT = 48.5


def contour(callsign, channel, box, country="USA"):
    properties = {"callsign": callsign, "channel": channel, "country": country}
    return {"type": "Feature", "properties": properties, "geometry": box.__geo_interface__}


@pytest.fixture(scope="module")
def find(tmp_path_factory):
    world = World(folder := tmp_path_factory.mktemp("venues"), reach=0)
    contours = [
        contour("KAAA", 30, shapely.box(-101, 39, -100, 40)),
        contour("CAAA", 22, shapely.box(-101, BORDER_LAT - 0.7, -100, BORDER_LAT + 0.5), "CAN"),
    ]
    (folder / "contours.json").write_text(
        json.dumps({"type": "FeatureCollection", "features": contours})
    )
    boundary = shapely.box(-112, 33, -86, BORDER_LAT) & shapely.Polygon(
        [(-112, 33), (-86, 33), (-86, 42), (-95, BORDER_LAT), (-112, BORDER_LAT)]
    )
    (folder / "boundary.json").write_text(shapely.to_geojson(boundary))
    world.load(folder / "contours.json", folder / "boundary.json")
    site = {"latitude": WAIVER_SITE[0], "longitude": WAIVER_SITE[1]}
    world.load_rows([{"callsign": "WQXY1", "channel_number": 17} | site])
    rules, snapshot = world.installation.rules, world.planner.snapshot

    async def find(lat, lon):
        return await venue_answer(rules, snapshot, Position(lat, lon), system_clock())

    return find


def taken(answer):
    return {
        each.channel: [user.entity for user in each.used_by]
        for each in answer.channels
        if not each.is_free
    }


async def test_a_tv_channel_is_free_from_4_km_outside_its_contour(find):
    assert taken(await find(39.5, -100.5)) == {30: ["KAAA"]}
    near = await find(*away(40, -100.5, 0, 3.95))
    (user,) = near.channels[28].used_by
    assert (user.service, user.required_km, user.rule) == ("tv", 4, "74.802(b)(1)")
    assert user.distance_km == pytest.approx(3.95, abs=0.005)
    assert taken(await find(*away(40, -100.5, 0, 4.05))) == {}


async def test_a_canadian_station_takes_its_channel_on_the_us_side_too(find):
    assert taken(await find(BORDER_LAT - 0.65, -100.5)) == {22: ["CAAA"]}
    assert taken(await find(BORDER_LAT - 0.8, -100.5)) == {}


async def test_land_mobile_takes_its_channels_for_134_km_round_a_city_and_54_round_a_site(find):
    chicago = ["Chicago, IL"]
    assert taken(await find(*away(*CHICAGO, 240, 133.9))) == {14: chicago, 15: chicago}
    assert taken(await find(*away(*CHICAGO, 240, 134.1))) == {}
    assert taken(await find(*away(*WAIVER_SITE, 90, 53.9))) == {17: ["WQXY1"]}
    assert taken(await find(*away(*WAIVER_SITE, 90, 54.1))) == {}


@pytest.mark.parametrize(
    ("place", "zone"),
    [
        (CHICAGO, "America/Chicago"),
        ((39.396, -101.052), "America/Chicago"),  # Colby, Kansas
        ((39.351, -101.710), "America/Denver"),  # Goodland, one county to the west
        ((35.198, -111.651), "America/Phoenix"),  # Flagstaff, which keeps no summer time
    ],
)
async def test_the_time_zone_is_the_venues(find, place, zone):
    assert (await find(*place)).timezone == zone


async def test_a_venue_outside_the_area_served_is_refused_and_not_called_free(find):
    with pytest.raises(InvalidInputError, match="outside the United States"):
        await find(39.5, 100.5)
