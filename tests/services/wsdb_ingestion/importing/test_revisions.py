"""Changes that meet: an import, a rollback, a correction and a registration."""

from datetime import timedelta

import pytest

from tests.support.worlds import ADMIN, STATION, World, away
from wsdb_ingestion.error_reports import Complaint, Resolution, error_report_routes
from wsdb_ingestion.importing import pipeline
from wsdb_runtime.clock import system_clock

SITE = STATION["latitude"], STATION["longitude"]
FAR = away(*SITE, 0, 60)  # outside the contour at 1 kW, and inside it at 1,000 kW


@pytest.fixture
def world(tmp_path):
    world = World(tmp_path, reach=1)
    world.load_stations()
    return world


def correct(world, **changes):
    routes = error_report_routes(world.registration_store, keys=None).routes
    call = {route.name: route.endpoint for route in routes}
    complaint = Complaint(entity_id="wavedb/tv-station/KAAA/30/1", description="Too weak")
    report = call["report_error"](complaint, ADMIN)
    call["resolve_error_report"](report.id, Resolution(outcome="So it is", changes=changes))


def meanwhile(act):
    """An import's `track` that does something, once, while the contours are being built."""
    waiting = [act]

    def track(jobs):
        while waiting:
            waiting.pop()()
        return jobs

    return track


def test_a_correction_made_while_an_import_builds_its_contours_holds(world):
    assert world.power(30, *FAR) == 42
    track = meanwhile(lambda: correct(world, erp_kw=1000))
    world.load_stations({}, {"callsign": "KBBB", "channel": 9}, track=track)
    assert (world.power(30, *FAR), world.power(9, *SITE)) == (None, None)


def test_a_rollback_keeps_a_later_correction(world):
    world.load_stations({}, {"callsign": "KBBB", "channel": 9})
    correct(world, erp_kw=1000)
    world.roll_back(1)
    assert (world.power(30, *FAR), world.power(9, *SITE)) == (None, 42)
    assert world.load_stations().version is None


def test_registrations_made_and_cancelled_between_a_plan_and_its_commit_hold(world, monkeypatch):
    def headend(name):
        place = dict(zip(("lat", "lon"), FAR, strict=True))
        form = {"type": "headend", "received_callsign": "KAAA", "channel": 30}
        return world.register("receive-sites", name=name, site=place, **form)

    def planning(*arguments, plan_import=pipeline.plan_import):
        outcome = plan_import(*arguments)
        world.registration_store.cancel(ADMIN, early.id)
        headend("Late Cable")
        times = {"start": system_clock(), "end": system_clock() + timedelta(days=1)}
        point = {"lat": SITE[0], "lon": SITE[1]}
        world.register("microphones", callsign="WMIC", channels=[20], points=[point], **times)
        return outcome

    early = headend("Early Cable")
    with monkeypatch.context() as patched:
        patched.setattr(pipeline, "plan_import", planning)
        world.load_stations({"erp_kw": 0.1})
    assert [stored.entity.name for stored in world.in_force("headend")] == ["Late Cable"]
    assert world.power(20, *SITE) is None
    assert world.load_stations({"erp_kw": 0.1}).version is None  # its keyhole fits the new contour
