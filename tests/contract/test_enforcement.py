"""What the registrations list is what the catalogue enforces, and what they cost to store."""

import json
from dataclasses import replace
from datetime import timedelta

import pytest
import sqlalchemy as sa

from tests.services.wsdb_ingestion.registrations.test_limits import LICENSEE, fifty_points
from tests.services.wsdb_ingestion.registrations.test_plausibility import REAL
from tests.services.wsdb_ingestion.zones.test_zones import KNOWN_STATION
from tests.support.sweeps import sweep_at, sweeper_of
from tests.support.worlds import ADMIN, World
from wsdb_ingestion import tables
from wsdb_ingestion.catalogue import Catalogue, Change
from wsdb_ingestion.registrations.enforcement import EnforcementCheck
from wsdb_ingestion.sharing.export import public_file
from wsdb_rules.channels import GuardedBand
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import ConflictError
from wsdb_runtime.messaging.repairs import repairs_since
from wsdb_runtime.storage.quotas import DailyQuota
from wsdb_runtime.storage.store import upsert

START, DAY = system_clock(), timedelta(days=1)


@pytest.fixture
def world(empty_database, tmp_path):
    world = World(tmp_path, reach=1, **empty_database)
    world.store = world.installation.store("ingestion")
    yield world
    world.installation.close()


def registered(world):
    with world.store.read() as connection:
        return Catalogue(connection).in_force(tables.entities.c.source == "registered")


def repairs_after_check(world):
    def repairs():
        with world.store.read() as connection:
            return [(each.action, each.count) for each in repairs_since(connection, START)]

    earlier = len(repairs())
    EnforcementCheck(world.registration_store).run()
    return repairs()[::-1][earlier:]


def take_out(world, protections):
    with world.store.write() as connection:
        Catalogue(connection).commit(Change(removed_ids=[e.id for e in protections]), "", START)


def test_every_kind_is_put_back_as_it_was_and_withheld_while_it_should_be(world):
    def set_suspended(is_suspended):
        with world.store.write() as connection:
            row = {"account": ADMIN.account, "revision": 1, "is_suspended": is_suspended}
            upsert(connection, tables.account_states, [row])

    world.load_stations(KNOWN_STATION)
    for subject, form in REAL.items():
        world.register(subject, **form)
    before = registered(world)
    assert (len(before), repairs_after_check(world)) == (5, [])

    take_out(world, before)
    assert repairs_after_check(world) == [("put in force", 1)] * 5
    assert registered(world) == before

    set_suspended(True)
    assert repairs_after_check(world) == [("withheld", 1)] * 5 + [("retracted", 5)]
    assert registered(world) == []

    # The receive site's station moves channel, so its form would now be refused.
    world.load_stations(KNOWN_STATION | {"channel": 30}, is_forced=True)
    set_suspended(False)
    assert repairs_after_check(world) == [("put in force", 1)] * 5 + [("no longer withheld", 5)]
    assert [each.rows for each in registered(world)] == [each.rows for each in before]
    assert repairs_after_check(world) == []


def test_a_booking_outlasts_a_fast_clock_and_is_healed_if_a_sweep_believed_one(world):
    made = world.register("microphones", **REAL["microphones"])
    before = registered(world)
    sweeper_of(world.installation, "ingestion", lambda: START + 2000 * DAY).sweep()
    assert registered(world) == before

    sweep_at(world.installation, "ingestion", made.expires_at + DAY)
    assert registered(world) == []
    assert repairs_after_check(world) == [("put in force", 1)]
    assert registered(world) == before
    with world.store.read() as connection:
        assert connection.scalars(sa.select(tables.footprints.c.registration_id)).all() == [made.id]


def test_an_entity_with_no_registration_is_retracted_but_an_opened_band_is_not(world):
    world.register("microphones", **REAL["microphones"])
    world.registration_store.set_open(GuardedBand.CHANNEL_37, True)
    with world.store.write() as connection:
        connection.execute(tables.registrations.delete())
    assert repairs_after_check(world) == [("retracted", 1)]
    assert [each.kind for each in registered(world)] == ["opened-band"]


def test_a_large_booking_is_stored_small_and_exported_whole_within_a_daily_quota(world):
    store = replace(world.registration_store, daily_quota=DailyQuota(0.03))
    made = store.add(LICENSEE, form := fifty_points(rrule="FREQ=DAILY"))
    store.change(LICENSEE, made.id, form)
    with pytest.raises(ConflictError, match=r"0\.03 MB a day"):
        store.change(LICENSEE, made.id, form)
    with world.store.read() as connection:
        past = connection.execute(sa.select(tables.past_entities)).one()
    assert len(json.dumps(past.rows)) + len(past.entity) < 8 * len(form.model_dump_json())

    lines = public_file(world.store, "licensed_low_power_auxiliary_station.csv").splitlines()[1:]
    assert (len(set(lines)), {line.count("BEGIN:VEVENT") for line in lines}) == (50, {365})
    assert all(
        f",{point.lat},-101.9," in line for point, line in zip(form.points, lines, strict=True)
    )
