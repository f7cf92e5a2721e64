"""A look-up by call sign. KAAA is on channel 21, and its contour is 20 km around HERE."""

import pytest
import shapely

from tests.services.wsdb_history.test_answers import ALL, PORTABLE, STATION, THEATRE, claim, protect
from tests.support.history import HERE, poll
from tests.support.worlds import ADMIN, away
from wsdb_events.v1.protection_pb2 import ZONE_KIND_TV_CONTOUR
from wsdb_history.lookups.questions import GrantsRequest, StationQuestion
from wsdb_history.lookups.requests import History
from wsdb_ingestion.zones.messages import zone
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import RefusalError


def ring(centre, km):
    return shapely.Polygon([away(*centre, bearing, km)[::-1] for bearing in range(360)])


def add_station(history, name, facility_id, channel=21, centre=HERE):
    record = {"facility_id": facility_id, "country": "USA"}
    zones = [zone(ZONE_KIND_TV_CONTOUR, ring(centre, 20))]
    entity_id = f"{name}/{channel}/{centre}"
    protect(history, entity_id, name=name, channel=channel, zones=zones, tv_station=record)


def beyond(km, bearing=0):
    return away(*HERE, bearing, 20 + km)


def reader(history):
    return History.at(
        history.clock, history.store, history.directory, history.installation.settings
    )


def near(history, callsign="KAAA", caller=STATION, radius_km=None):
    question = StationQuestion(callsign, radius_km, history.span())
    return reader(history).findings(caller, question).grants


def km(distance):
    return pytest.approx(distance, abs=0.3)


@pytest.fixture(autouse=True)
def station(history):
    add_station(history, "KAAA-TV", "7")
    claim(history, {"callsign": "KAAA-TV", "facility_id": "7"})


@pytest.mark.parametrize("caller", [STATION, ADMIN], ids=["broadcaster", "admin"])
def test_each_device_in_reach_has_one_row_with_its_distance_from_the_contour(history, caller):
    history.record(
        poll("inside", 0, {20: 16, 22: 20}, beyond(-5)),
        poll("changing", 0, {20: 42, 21: 24}, beyond(10, 90)),
        poll("changing", 60, {20: 42, 21: 32}, beyond(10, 90)),
        poll("changing", 120, {20: 42}, beyond(10, 90)),
        poll("far", 120, ALL, beyond(59, 200)),
        poll("too far", 120, ALL, beyond(60)),
        poll("other channel", 120, {23: 42}, beyond(1)),
    )
    rows = near(history, caller=caller)
    assert [(e.serial, e.distance_km, e.channel, e.max_eirp_dbm) for e in rows] == [
        ("inside", 0, 22, 20),
        ("changing", km(10), 21, 32),
        ("far", km(59), 21, 36),
    ]
    assert len(near(history, caller=caller, radius_km=11)) == 2
    assert len(near(history, caller=caller, radius_km=200)) == (4 if caller is ADMIN else 3)


def test_a_broadcaster_gets_portables_as_one_count_for_their_cell(history):
    for serial, channel in (("p1", 20), ("p2", 21), ("p3", 21)):
        history.record(poll(serial, 0, {channel: 20}, beyond(30), **PORTABLE))
    ((count, serial, channel),) = [(e.count, e.serial, e.channel) for e in near(history)]
    assert (count, serial, channel) == (3, None, 21)
    assert len(near(history, caller=Principal("", Role.OPERATOR, "fleet"))) == 3
    assert near(history, caller=Principal("", Role.OPERATOR, "rival")) == []


def test_a_fence_is_measured_from_its_nearest_point(history):
    for serial, centre in (("apart", beyond(70, 45)), ("across", beyond(10))):
        history.record(poll(serial, 0, ALL, centre, fence=ring(centre, 30).wkb, **PORTABLE))
    rows = near(history, caller=ADMIN)
    assert [(e.serial, e.distance_km) for e in rows] == [("across", 0), ("apart", km(40))]


def test_every_transmitter_of_a_station_counts_on_its_own_channel(history):
    add_station(history, "KAAA-TV", "7", centre=(east := away(*HERE, 90, 150)))
    add_station(history, "KAAA-TV", "7", channel=30)
    history.record(
        poll("east", 0, {21: 36, 30: 36}, away(*east, 0, 25)),
        poll("west", 0, {20: 36, 30: 36}, beyond(8)),
    )
    rows = [(e.serial, e.distance_km, e.channel) for e in near(history)]
    assert rows == [("east", km(5), 21), ("west", km(8), 30)]


@pytest.mark.parametrize("name", ["kaaa tv", "KAAA-DT", "Facility 7"])
def test_a_station_is_named_as_in_a_subscription(history, name):
    add_station(history, "KAAA-LD", "8", channel=30)
    history.record(poll("a", 0, {21: 36, 30: 36}, beyond(5)))
    assert [each.channel for each in near(history, name)] == [21]


@pytest.mark.parametrize(
    ("name", "caller", "words"),
    [
        ("KAAA", ADMIN, "could be any of KAAA-LD, KAAA-TV"),
        ("KZZZ", ADMIN, "'KZZZ' matches no protected station"),
        ("%", ADMIN, "matches no protected station"),
        ("KAAA-LD", STATION, "no approved claim to KAAA-LD"),
        ("KAAA-TV", THEATRE, "near its booking"),
    ],
)
def test_a_look_up_that_could_show_nothing_is_refused_with_the_cause(history, name, caller, words):
    add_station(history, "KAAA-LD", "8")
    with pytest.raises(RefusalError, match=words):
        near(history, name, caller)


@pytest.mark.parametrize(
    "asked", [{}, {"lat": 39}, {"callsign": "KAAA", "lon": -100}, {"callsign": "K", "channel": 21}]
)
def test_a_look_up_is_of_a_place_or_a_station_and_not_both(history, asked):
    with pytest.raises(RefusalError, match="give lat and lon, or else a callsign"):
        reader(history).question_of(GrantsRequest(**asked))
