"""Which registrations are flagged for review, and which real ones are not."""

from datetime import UTC, datetime, timedelta

import pytest
import shapely

from tests.services.wsdb_ingestion.zones.test_zones import KNOWN_KM, KNOWN_STATION, SITE
from tests.support.worlds import World, away
from wsdb_events.v1.protection_pb2 import Position
from wsdb_events.v1.registry_pb2 import FixedDevice
from wsdb_ingestion.registrations.device_sites import record_device_sites

REAL_CONTACT = {"name": "Sound Desk", "address": "12 Elm St", "phone": "785-462-0147"}
REAL_CONTACT["email"] = "sound@colbyplayhouse.org"
PLACE = (39.5, -101.9)
START = datetime.now(UTC).replace(microsecond=0)
EVENING = {"start": START, "end": START + timedelta(hours=4)}


@pytest.fixture
def world(tmp_path):
    world = World(tmp_path)
    world.load_stations(KNOWN_STATION)
    return world


def point(bearing=0, km=0, origin=PLACE):
    return dict(zip(("lat", "lon"), away(*origin, bearing, km), strict=True))


def box(east_deg, north_deg):
    lat, lon = PLACE
    outline = shapely.box(lon, lat, lon + east_deg, lat + north_deg)
    return shapely.segmentize(outline, east_deg / 4).__geo_interface__


REAL = {
    "microphones": EVENING
    | {"callsign": "WQAB123", "channels": [20, 21, 22, 23], "points": [point()]}
    | {"rrule": "FREQ=DAILY"},
    "temporary-links": EVENING
    | {"callsign": "KBBB-TV", "channel": 18, "receiver": point(), "transmitter": point(0, 40)},
    "receive-sites": {"type": "translator", "name": "K25AA-D", "received_callsign": "KAAA"}
    | {"channel": 25, "site": point(270, KNOWN_KM + 20, SITE)},
    "telemetry-facilities": {"name": "County", "address": "1 Main", "perimeter": box(0.01, 0.01)},
    "600mhz-areas": {"callsign": "WQZZ123", "licensee": "Prairie Mobile", "blocks": ["B", "C"]}
    | {"area": box(2, 2), "commencement": "2020-01-01"},
}


def flags(world, subject="microphones", **changes):
    return world.register(subject, contact=REAL_CONTACT, **REAL[subject] | changes).flags


def test_real_users_are_not_flagged(world):
    for subject in REAL:
        assert flags(world, subject) == [], subject
    assert flags(world, channels="all", rrule="FREQ=DAILY;COUNT=14") == []  # a championship
    assert flags(world, rrule=None, end=START + timedelta(days=365)) == []  # a studio
    for callsign in ("WGN", "KQED-FM", "BLP00123", "KB97123", "WA2XYZ"):
        assert flags(world, callsign=callsign) == []


def test_each_implausible_registration_is_flagged_with_its_reason(world):
    for subject, changes, reason in [
        ("microphones", {"channels": "all"}, "all channels for 1,460 hours, over 364 days"),
        ("microphones", {"channels": list(range(14, 34))}, "20 channels"),
        ("microphones", {"callsign": "NOSUCHCALL"}, "'NOSUCHCALL' does not look like a US call"),
        ("microphones", {"points": [point(), point(0, 100)]}, "spread over 100 km"),
        ("temporary-links", {"transmitter": point(90, 2000)}, "2,000 km long"),
        ("temporary-links", {"rrule": "FREQ=DAILY"}, "1,460 hours"),
        ("temporary-links", {"callsign": "12345"}, "call sign"),
        ("receive-sites", {"name": "My Aerial"}, "call sign"),
        ("telemetry-facilities", {"perimeter": box(1, 0.001)}, "86 km across"),
        ("600mhz-areas", {"blocks": list("ABCDEFG")}, "7 of the band's 7 blocks"),
        ("600mhz-areas", {"area": box(6, 6)}, "square km"),
    ]:
        (flag,) = flags(world, subject, **changes)
        assert reason in flag


def test_an_account_with_very_many_sites_is_flagged(world):
    fifty = [point(7 * step, 1) for step in range(50)]
    found = [flags(world, points=fifty, rrule=None) for _ in range(5)]
    assert found == [[]] * 4 + [["its account's registrations now count as 250 sites"]]


def test_a_tour_is_not_flagged_but_dozens_of_sites_far_apart_are(world):
    assert flags(world, points=[point(0, 200)]) == flags(world, points=[point(90, 600)]) == []
    (flag,) = flags(world, points=[point(7 * step, 1) for step in range(30)])
    assert "32 sites, spread over" in flag


def test_a_registration_on_top_of_another_accounts_device_is_flagged(world):
    def place_device(account, km, **more):
        site = Position(**point(45, km))
        device = FixedDevice(fcc_id="WS1", serial="7", account=account, site=site, **more)
        with world.installation.store("ingestion").write() as connection:
            record_device_sites(connection, [device])

    all_channels = {"channels": "all", "rrule": None}
    place_device("rival", 0.045)
    for subject in ("microphones", "temporary-links"):
        assert flags(world, subject) == ["it is within 50 m of another account's device, WS1/7"]
    place_device("rival", 0.95)
    assert flags(world) == []
    assert "within 1,000 m" in flags(world, **all_channels)[0]
    for account, km, is_removed in (
        ("rival", 1.05, False),
        ("admin", 0, False),
        ("rival", 0, True),
    ):
        place_device(account, km, is_removed=is_removed)
        assert flags(world, **all_channels) == []
