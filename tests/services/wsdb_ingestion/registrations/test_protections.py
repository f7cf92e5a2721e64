"""Each registered protection, just inside and just outside its distance in 15.712."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
import shapely

from tests.services.wsdb_ingestion.zones.test_zones import KNOWN_KM, KNOWN_STATION, SITE
from tests.support.paws import square
from tests.support.worlds import ADMIN, CONTACT, World, away
from wsdb_engine.timeline import stages
from wsdb_geo.earth import Position
from wsdb_ingestion.times.schedules import occurrences
from wsdb_rules.channels import GuardedBand
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.errors import RefusalError

PLACE = (39.5, -101.9)
PORTABLE = {"device": DeviceClass.MODE_2}
NEXT_YEAR = datetime.now(UTC).year + 1


@pytest.fixture
def world(tmp_path):
    world = World(tmp_path)
    world.load_stations(KNOWN_STATION)
    return world


def point(lat, lon):
    return {"lat": lat, "lon": lon}


def today():
    return {"start": datetime.now(UTC), "end": datetime.now(UTC) + timedelta(days=1)}


def either_side(world, channel, origin, km, bearing=0, margin_km=0.003, **options):
    places = (away(*origin, bearing, km + step) for step in (-margin_km, margin_km))
    return [world.power(channel, *place, **options) for place in places]


def highest_channel(world):
    return max(each.channel for each in world.answer(*away(*PLACE, 0, 70)).channels)


def test_microphones(world):
    second = away(*PLACE, 180, 20)
    points = [point(*PLACE), point(*second)]
    world.register("microphones", callsign="WMIC", channels=[20, 33], points=points, **today())
    assert either_side(world, 20, PLACE, 0.4, **PORTABLE) == [None, 20]
    assert either_side(world, 33, second, 1) == [None, 40]
    assert either_side(world, 20, second, 1.3) == [40, 42]
    assert world.power(21, *PLACE) == 42


def test_microphones_on_all_channels_until_cancelled(world):
    booking = world.register(
        "microphones", callsign="WMIC", channels="all", points=[point(*PLACE)], **today()
    )
    assert {each.max_eirp_dbm for each in world.answer(*PLACE).channels} == {None}
    world.registration_store.cancel(ADMIN, booking.id)
    assert world.power(20, *PLACE) == 42


def test_a_weekly_booking_keeps_its_hour_when_the_clocks_change(world):
    # Summer time starts on the second Sunday of March, so 19:00 in Chicago moves from 01:00 UTC.
    first = datetime(NEXT_YEAR, 3, 1, 19)  # noqa: DTZ001
    world.register(
        "microphones",
        callsign="WMIC",
        channels=[20],
        points=[point(*PLACE)],
        start=first,
        end=first + timedelta(hours=2),
        rrule="FREQ=WEEKLY;COUNT=4",
        timezone="America/Chicago",
    )

    def is_protected(day, hour, second=0):
        at = datetime(NEXT_YEAR, 3, day, hour, tzinfo=UTC) + timedelta(seconds=second)
        return world.power(20, *PLACE, at=at) is None

    for day, hour in ((2, 1), (23, 0)):
        edges = ((hour, -1), (hour, 0), (hour + 2, -1), (hour + 2, 0))
        assert [is_protected(day, *edge) for edge in edges] == [False, True, True, False]
    assert not is_protected(3, 1)
    assert not is_protected(30, 0)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"rrule": "FREQ=WEEKLY;COUNT=60"}, "one year at most"),
        ({"end": datetime.now(UTC) + timedelta(days=367)}, "one year at most"),
        ({"rrule": "FREQ=SECONDLY"}, "FREQ"),
        ({"rrule": "FREQ=DAILY;COUNT=999999999"}, "more than 1000"),
        ({"rrule": "FREQ=DAILY;INTERVAL=0"}, "INTERVAL"),
        ({"timezone": "../../etc"}, "not a time zone"),
        ({"end": datetime(2020, 1, 1, tzinfo=UTC)}, "end after it starts"),
        ({"start": "2020-01-01T00:00Z", "end": "2020-01-02T00:00Z"}, "already ended"),
        ({"points": [point(39.5, 101.9)]}, "outside the United States"),
        ({"channels": []}, "at least 1"),
        ({"contact": CONTACT | {"phone": "call me"}}, "not a phone number"),
        ({"contact": CONTACT | {"name": " "}}, "at least 1 character"),
    ],
)
def test_a_malformed_booking_is_refused(world, change, reason):
    form = {"callsign": "WMIC", "channels": [20], "points": [point(*PLACE)]} | today()
    with pytest.raises((ValueError, RefusalError), match=reason):
        world.register("microphones", **form | change)


def receive_site(world, km_outside, kind="headend", channel=25):
    site = away(*SITE, 270, KNOWN_KM + km_outside)
    form = {"type": kind, "name": "K25AA", "received_callsign": "kaaa", "channel": channel}
    world.register("receive-sites", site=point(*site), **form)
    return site


@pytest.mark.parametrize("kind", ["headend", "translator"])
def test_a_receive_site_has_its_circle_and_its_sector(world, kind):
    site = receive_site(world, 70, kind)
    assert either_side(world, 25, site, 8, bearing=270) == [None, 36]
    assert either_side(world, 25, site, 16.6, bearing=270) == [40, 42]
    assert either_side(world, 26, site, 2, bearing=270) == [None, 36]
    assert either_side(world, 26, site, 20, bearing=90, margin_km=0.03) == [None, 42]
    assert [world.power(25, *away(*site, bearing, 30)) for bearing in (60, 58)] == [None, 42]


def test_a_receive_site_is_eligible_from_the_contour_to_80_km_beyond(world):
    for km, reason in ((-0.05, "inside"), (80.05, "limit is 80 km")):
        with pytest.raises(RefusalError, match=reason):
            receive_site(world, km)
    with pytest.raises(RefusalError, match="no station KAAA is on channel 26"):
        receive_site(world, 10, channel=26)
    receive_site(world, 0.05)
    receive_site(world, 79.95)
    assert len(world.in_force("headend")) == 2


def test_a_temporary_link_holds_for_its_time(world):
    ends = {"receiver": point(*PLACE), "transmitter": point(*away(*PLACE, 0, 5))}
    world.register("temporary-links", callsign="WBAS", channel=18, **ends, **today())
    assert either_side(world, 18, PLACE, 80, margin_km=0.03) == [None, 42]
    assert either_side(world, 19, PLACE, 20, margin_km=0.03) == [None, 42]
    assert either_side(world, 18, PLACE, 8, bearing=180) == [None, 36]
    assert world.power(18, *PLACE, at=datetime.now(UTC) + timedelta(hours=25)) == 42


def test_a_temporary_link_must_be_100_m_long(world):
    def register(length_km):
        ends = {"receiver": point(*PLACE), "transmitter": point(*away(*PLACE, 0, length_km))}
        world.register("temporary-links", callsign="WBAS", channel=18, **ends, **today())

    with pytest.raises(RefusalError, match=r"is 99 m from the receiver.*at least 100 m"):
        register(0.0995)
    register(0.1005)
    assert len(world.in_force("temporary-link")) == 1


def test_a_hospital_on_channels_36_and_37(world):
    perimeter, edge = square(*PLACE, 0.001), (PLACE[0] + 0.001, PLACE[1])
    world.register("telemetry-facilities", name="County", address="1 Main", perimeter=perimeter)
    assert highest_channel(world) == 36
    world.registration_store.set_open(GuardedBand.CHANNEL_37, True)
    assert either_side(world, 37, edge, 0.70) == [None, 16]
    assert either_side(world, 37, edge, 0.38, **PORTABLE) == [None, 16]
    assert either_side(world, 37, edge, 0.76, serves_mode1=16, **PORTABLE) == [None, 16]
    assert either_side(world, 36, edge, 0.071, margin_km=0.001) == [32, 36]
    assert either_side(world, 36, edge, 0.008, margin_km=0.001) == [None, 16]
    assert world.power(35, *PLACE) == 42
    world.registration_store.set_open(GuardedBand.CHANNEL_37, False)
    assert highest_channel(world) == 36


@pytest.mark.parametrize(
    ("inside", "outside"),
    [
        ((37.501, -79.5), (37.499, -79.5)),  # the National Radio Quiet Zone
        ((31.9564, -111.6125), (31.47, -111.562)),  # Kitt Peak, whose polygon is misprinted
    ],
)
def test_channel_37_is_barred_around_telescopes(tmp_path, inside, outside):
    world = World(tmp_path, around=inside, reach=1)
    world.load_stations({"latitude": inside[0], "longitude": inside[1]})
    world.registration_store.set_open(GuardedBand.CHANNEL_37, True)
    inside = away(*inside, 0, 3) if inside[0] < 35 else inside  # past the site's own 2.4 km
    assert [world.power(37, *place) for place in (inside, outside)] == [None, 16]


def licensee_area(world, commencement):
    area = shapely.segmentize(shapely.box(-102, 39.4, -101.8, 39.5), 0.05).__geo_interface__
    form = {"callsign": "WQZZ", "licensee": "Prairie Mobile", "blocks": ["C"]}
    world.register("600mhz-areas", area=area, commencement=commencement, **form)


def test_a_600_mhz_licensee(world):
    # Block C is 627-632 and 673-678 MHz. Channel 40 is 626-632, and channel 48 is 674-680.
    licensee_area(world, "2020-01-01")
    assert highest_channel(world) == 36
    world.registration_store.set_open(GuardedBand.SERVICE_BAND, True)
    assert either_side(world, 40, PLACE, 35) == [None, 40]
    assert either_side(world, 41, PLACE, 31) == [None, 40]
    assert either_side(world, 48, PLACE, 9) == [None, 16]
    assert either_side(world, 48, PLACE, 34) == [36, 40]
    assert either_side(world, 48, PLACE, 6, **PORTABLE) == [16, 20]
    assert either_side(world, 49, PLACE, 0.3) == [None, 24]
    assert world.power(43, 39.45, -101.9) == 40
    assert world.grant(40, *away(*PLACE, 0, 5)).limited_by[0].distance_km is None

    gap = world.answer(39.45, -101.9).duplex_gap
    assert (gap.start_hz, gap.stop_hz, gap.max_eirp_dbm) == (657e6, 663e6, 16)


def test_a_licensee_is_protected_only_once_it_commences(world):
    licensee_area(world, f"{NEXT_YEAR}-06-01")
    world.registration_store.set_open(GuardedBand.SERVICE_BAND, True)
    days = (datetime(NEXT_YEAR, *day, tzinfo=UTC) for day in ((5, 31), (6, 1)))
    assert [world.power(40, *PLACE, at=day) for day in days] == [40, None]


def test_a_headend_keeps_its_sector_when_its_station_is_renamed(world):
    site = receive_site(world, 70)
    world.load_stations(KNOWN_STATION | {"callsign": "KAAA-TV"}, is_forced=True)
    assert world.power(25, *away(*site, 90, 25)) is None


def test_a_booking_that_ends_in_a_repeated_hour_takes_in_both():
    chicago = ZoneInfo("America/Chicago")
    start, end = (datetime(2027, 11, *at, tzinfo=chicago) for at in ((6, 20), (7, 1, 30)))
    assert occurrences(start, end)[0][1] == datetime(2027, 11, 7, 7, 30, tzinfo=UTC)


def test_a_heap_of_bookings_gives_fewer_periods_and_none_that_grants_against_one(world):
    now = datetime.now(UTC)
    for number in range(12):
        start = now + timedelta(hours=2 * number + 1)
        points = [point(*away(*SITE, 0, n / 100)) for n in range(50)]
        times = {"start": start, "end": start + timedelta(hours=1)}
        world.register("microphones", callsign="WMIC", channels="all", points=points, **times)
    near = world.planner.snapshot.index.around(Position(*SITE), 0)
    coming = stages(near, now, timedelta(hours=48))
    assert 2 < len(coming) < 25
    for minutes in range(15, 48 * 60, 30):
        time = now + timedelta(minutes=minutes)
        stage = [each for each in coming if each.start <= time][-1]
        assert {z for z in near.timed if z.owner.is_active(time.timestamp())} <= set(stage.zones)
    assert not set(near.timed) & set(coming[0].zones)
