"""Changes that meet: an import, a rollback, a correction and a registration."""

from datetime import timedelta

import pytest
import sqlalchemy as sa

from tests.support.worlds import ADMIN, STATION, World, away
from wsdb_ingestion.catalogue import Catalogue
from wsdb_ingestion.error_reports import Complaint, Resolution, error_report_routes
from wsdb_ingestion.importing import pipeline, steps
from wsdb_ingestion.tables import staged_steps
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


class Killed(BaseException):
    pass


def sites(numbers, channel=14):
    return [
        {"callsign": f"W{n}", "channel_number": channel, "latitude": 30, "longitude": -90 + n / 100}
        for n in numbers
    ]


@pytest.fixture
def stepwise(world, monkeypatch):
    """Thirty land mobile sites, in a world where a change of over ten records is very large."""
    world.load_rows(sites(range(30)))
    for name, value in (("MOST_RECORDS_AT_ONCE", 10), ("RECORDS_IN_A_STEP", 8), ("PAUSE_S", 0)):
        monkeypatch.setattr(steps, name, value)
    return world


def channels(entities):
    found = {}
    for stored in (each for each in entities if each.kind == "land-mobile"):
        found.setdefault(stored.entity.name, set()).add(stored.entity.channel)
    return found


def test_no_step_of_a_very_large_import_leaves_anyone_unprotected(stepwise):
    last = stepwise.load_rows(sites(range(30), 15), is_forced=True).version
    with stepwise.installation.store("ingestion").read() as connection:
        states = [channels(Catalogue(connection).as_of(n)) for n in range(2, last.number + 1)]
        assert connection.execute(sa.select(staged_steps)).all() == []
    assert [len(each) for each in states] == [30] * 9
    assert list(states[-1].values()) == [{15}] * 30


@pytest.mark.parametrize(("pauses", "channel"), [(3, 14), (9, 15)], ids=["staging", "applying"])
def test_a_very_large_import_that_is_killed_is_still_all_or_nothing(
    stepwise, monkeypatch, pauses, channel
):
    left = list(range(pauses))

    def pause(_seconds):
        if not left.pop():
            raise Killed

    with monkeypatch.context() as patched, pytest.raises(Killed):
        patched.setattr(steps.time, "sleep", pause)
        stepwise.load_rows(sites(range(30), 15), is_forced=True)
    steps.take_due_steps(store := stepwise.installation.store("ingestion"), is_demo=False)
    assert list(channels(stepwise.in_force("land-mobile")).values()) == [{channel}] * 30

    stepwise.load_rows(sites(range(30), 16), is_forced=True)
    with store.read() as connection:
        assert connection.execute(sa.select(staged_steps)).all() == []
