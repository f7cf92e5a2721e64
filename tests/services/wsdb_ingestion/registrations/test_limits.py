"""What one registration, and one account, may ask of the database."""

from datetime import UTC, datetime, timedelta

import pytest
import shapely

from tests.support.fences import circle, district, star
from tests.support.worlds import ADMIN, CONTACT, World
from wsdb_geo.shapes.shape import Shape
from wsdb_ingestion.forms.footprints import account_footprint, check_allowance
from wsdb_ingestion.kinds.licensee_areas import LicenseeArea
from wsdb_ingestion.kinds.links import TemporaryLink
from wsdb_ingestion.kinds.microphones import Microphones
from wsdb_ingestion.kinds.telemetry import TelemetryFacility
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import RateLimitedError, RefusalError

LICENSEE = Principal("1", Role.LICENSEE, "theatre")


@pytest.fixture
def world(tmp_path):
    return World(tmp_path)


def fifty_points(**changes):
    start = datetime.now(UTC).replace(hour=0) + timedelta(days=1)
    form = {"callsign": "WQAB123", "contact": CONTACT, "channels": [20], "start": start}
    points = [{"lat": 39.5 + step / 1000, "lon": -101.9} for step in range(50)]
    return Microphones(**form, end=start + timedelta(hours=1), points=points, **changes)


def test_an_account_protects_2000_sites_and_no_more(world):
    store = world.registration_store
    made = [store.add(LICENSEE, fifty_points()) for _ in range(40)]
    with pytest.raises(RefusalError, match="2000 sites, and this makes 2050"):
        store.add(LICENSEE, fifty_points())
    store.change(LICENSEE, made[0].id, fifty_points(rrule="FREQ=WEEKLY"))
    store.add(Principal("2", Role.LICENSEE, "another"), fifty_points())
    store.cancel(LICENSEE, made[0].id)
    store.add(LICENSEE, fifty_points())
    assert len(world.in_force("microphone")) == 41


def test_an_account_stores_20_mb_and_no_more(world):
    store, daily = world.registration_store, fifty_points(rrule="FREQ=DAILY")
    with pytest.raises(RefusalError, match="20 MB"):
        for _ in range(20):
            store.add(LICENSEE, daily)
    assert len(world.in_force("microphone")) >= 12


def test_an_account_cannot_rewrite_a_large_booking_without_end(world):
    store, daily = world.registration_store, fifty_points(rrule="FREQ=DAILY")
    made = store.add(LICENSEE, daily)
    with pytest.raises(RateLimitedError):
        for _ in range(60):
            store.change(LICENSEE, made.id, daily)
    store.change(ADMIN, made.id, daily)


def test_points_times_occurrences_are_bounded(world):
    with pytest.raises(RefusalError, match=r"50 points and 7\d\d occurrences"):
        world.registration_store.add(ADMIN, fifty_points(rrule="FREQ=DAILY;BYHOUR=0,12"))


def test_a_polygon_with_thousands_of_vertices_is_refused(world):
    circle = shapely.Point(-101.9, 39.5).buffer(0.001, quad_segs=1000).__geo_interface__
    with pytest.raises(RefusalError, match="fewer vertices"):
        world.register("telemetry-facilities", name="County", address="1 Main", perimeter=circle)


def licensee_area(area, blocks):
    form = {"callsign": "WQZZ", "licensee": "Prairie Mobile", "commencement": "2020-01-01"}
    return LicenseeArea(**form, contact=CONTACT, area=area.__geo_interface__, blocks=list(blocks))


def hospital(perimeter):
    form = {"name": "County", "address": "1 Main", "contact": CONTACT}
    return TelemetryFacility(**form, perimeter=perimeter.__geo_interface__)


def held_after(world, form):
    world.registration_store.add(LICENSEE, form)
    with world.registration_store.store.read() as connection:
        return account_footprint(connection, LICENSEE.account, datetime.now(UTC))


@pytest.mark.parametrize(
    ("form", "sites"),
    [
        (licensee_area(circle(38.5, -98, 100, 8), "A"), 1),
        (licensee_area(circle(38.5, -98, 100, 8), "ABC"), 3),
        (licensee_area(circle(38.5, -98, 290, 8), "ABC"), 3 * 4),
        (hospital(circle(38.5, -98, 0.2, 8)), 1),
        (hospital(shapely.box(-98, 34, -97.9999, 42)), 9),  # 888 km long
    ],
)
def test_an_area_counts_by_its_blocks_and_the_square_of_its_width(world, form, sites):
    assert held_after(world, form).site_count == sites


@pytest.mark.parametrize(
    ("rrule", "starts"),
    [
        (None, 1),
        ("FREQ=DAILY", 1),  # through both changes of the clocks
        ("FREQ=WEEKLY;BYHOUR=0,5;COUNT=20", 2),
        ("FREQ=DAILY;BYHOUR=0,2,4,6,8,10,12,14,16,18,20,22;COUNT=100", 12),
    ],
)
def test_a_booked_site_counts_for_each_start_in_its_busiest_day(world, rrule, starts):
    start = datetime.fromisoformat(f"{datetime.now(UTC).year + 1}-01-15T00:00")
    form = {"callsign": "WQAB123", "contact": CONTACT, "channels": [20], "rrule": rrule}
    form |= {"start": start, "end": start + timedelta(hours=1), "timezone": "America/Chicago"}
    points = [{"lat": 39.5, "lon": -101.9}, {"lat": 39.501, "lon": -101.9}]
    assert held_after(world, Microphones(**form, points=points)).site_count == 2 * starts


def test_a_temporary_link_counts_for_four_sites(world):
    start = datetime.now(UTC)
    form = {"callsign": "WQAB123", "contact": CONTACT, "channel": 20, "start": start}
    form |= {"receiver": {"lat": 39.5, "lon": -101.9}, "transmitter": {"lat": 39.6, "lon": -101.9}}
    assert held_after(world, TemporaryLink(**form, end=start + timedelta(hours=1))).site_count == 4


def test_a_national_carriers_areas_fit_one_account(world):
    """The band was licensed in 416 areas, of about 20,000 square km on average."""
    held = held_after(world, licensee_area(district(38.5, -98, 120, 120), "ABC"))
    check_allowance(
        held._replace(site_count=416 * held.site_count, size_bytes=416 * held.size_bytes)
    )


def test_a_long_outline_counts_for_the_memory_that_replicas_give_it(world):
    spiky = star(38.5, -98, 140, 120)
    vertices, _ = Shape(spiky).rings()
    assert len(vertices) > 2000
    assert held_after(world, licensee_area(spiky, "A")).size_bytes > 40 * len(vertices)


def test_a_small_area_with_an_endless_edge_is_refused(world):
    needles = hospital(star(38.5, -98, 400, 1000, hub_km=0.005))
    with pytest.raises(RefusalError, match=r"edge of the perimeter is [\d,]+ degrees long"):
        world.registration_store.add(ADMIN, needles)
