"""Every table has a retention or a quota, and each retention keeps what it must."""

import random
import re
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest
import sqlalchemy as sa

from tests.support.sweeps import sweep_at, sweeper_of
from wsdb.installation import SCHEMAS, Installation
from wsdb_events.v1.protection_pb2 import ProtectedEntity
from wsdb_history import tables as history
from wsdb_ingestion import tables as ingestion
from wsdb_ingestion.catalogue import Catalogue, Change, StoredEntity
from wsdb_ingestion.sharing.feed import changes_after
from wsdb_notification import delivery_queue
from wsdb_notification import tables as notification
from wsdb_notification.messages import Message
from wsdb_runtime.access import audit
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import NotFoundError
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage import outbox

PAGE = Path(__file__).parents[2] / "docs/storage.md"
NOW, DAY = system_clock(), timedelta(days=1)


@pytest.fixture
def installation(empty_database, tmp_path):
    with closing(
        Installation(Settings(data_dir=tmp_path, most_audit_entries=3, **empty_database))
    ) as it:
        yield it


def values(store, column):
    with store.read() as connection:
        return sorted(connection.scalars(sa.select(column)))


def insert(connection, table, **given):
    """Adds a row, with anything at all in the columns that it must have and is not given."""
    anything = {sa.Text: "", sa.Integer: 0, sa.Double: 0, sa.Boolean: False, sa.JSON: []}
    needed = {
        each.name: anything.get(type(each.type), NOW) for each in table.c if not each.nullable
    }
    connection.execute(table.insert().values(needed | given))


def bounds_in_the_manual(heading):
    """By table, its retention and its quota."""
    section = PAGE.read_text().partition(f"\n### {heading}\n")[2].partition("\n#")[0]
    rows = (line.split("|")[1:4] for line in section.splitlines() if line.startswith("| `"))
    return {
        name: (kept.strip(), quota.strip())
        for names, kept, quota in rows
        for name in re.findall(r"`(\w+)`", names)
    }


@pytest.mark.parametrize("service", SCHEMAS)
def test_every_table_has_a_retention_or_a_quota_in_the_manual(tmp_path, service):
    with closing(Installation(Settings(data_dir=tmp_path))) as installation:
        swept = {
            t.name for each in sweeper_of(installation, service).retentions for t in each.tables
        }
    bounds = bounds_in_the_manual("Every store") | bounds_in_the_manual(service.capitalize())
    tables = [*SCHEMAS[service].tables, *outbox.metadata.sorted_tables]
    assert bounds.keys() == {each.name for each in tables}, "give each table a row in storage.md"
    assert [name for name, pair in bounds.items() if not any(pair)] == []
    assert {name for name, (kept, _) in bounds.items() if kept} == swept | {"outbox"}


def test_past_versions_cover_the_history_and_older_ones_are_refused(installation):
    store, rng, in_force, states = installation.store("ingestion"), random.Random(1), {}, {}
    for age_days in range(200, -1, -10):
        name, channel = rng.choice("abcd"), rng.randint(2, 36)
        entity = ProtectedEntity(id=name, channel=channel)
        if name in in_force and rng.random() < 0.4:
            change = Change(removed_ids=[name])
            del in_force[name]
        else:
            change, in_force[name] = Change([StoredEntity("link", "file", entity, [])]), channel
        with store.write() as connection:
            version = Catalogue(connection).commit(change, "", NOW - age_days * DAY)
        states[age_days] = version, dict(in_force)
    past_rows = len(values(store, ingestion.past_entities.c.id))

    sweep_at(installation, "ingestion", NOW)
    assert len(values(store, ingestion.past_entities.c.id)) < past_rows
    for age_days, (version, expected) in states.items():
        is_kept = age_days <= 100  # that one was still in force 90 days ago
        assert changes_after(store, version.number, version.checksum.hex()).is_whole != is_kept
        with store.read() as connection:
            if is_kept:
                found = Catalogue(connection).as_of(version.number)
                assert {each.id: each.entity.channel for each in found} == expected
            else:
                with pytest.raises(NotFoundError, match="WSDB_HISTORY_DAYS"):
                    Catalogue(connection).as_of(version.number)

    sweep_at(installation, "ingestion", NOW + 1000 * DAY)
    assert values(store, ingestion.versions.c.number) == [len(states)]
    assert values(store, ingestion.past_entities.c.id) == []


def test_a_key_pushes_out_only_its_own_audit_entries_and_numbers_never_repeat(installation):
    store = installation.store("dutycycle")
    with store.write() as connection:
        actors = ["admin", *["busy"] * 5]
        audit.record_all(connection, [audit.NewEntry(each, "act", "", {}) for each in actors])
    sweep_at(installation, "dutycycle", NOW + 1094 * DAY)
    assert values(store, audit.trail.c.number) == [1, 4, 5, 6]
    sweep_at(installation, "dutycycle", NOW + 1096 * DAY)
    assert values(store, audit.trail.c.number) == [6]


def test_records_go_three_years_after_they_end_and_open_ones_stay(installation):
    ends = {"old": NOW - 1096 * DAY, "recent": NOW - 1094 * DAY, "open": None}
    with installation.store("ingestion").write() as connection:
        for name, end in ends.items():
            insert(connection, ingestion.registrations, id=name, expires_at=end)
            insert(connection, ingestion.cut_offs, registration_id=name)
            report = {"reported_at": end or ends["old"], "outcome": end and "stands"}
            insert(connection, ingestion.error_reports, id=name, **report)
    with installation.store("history").write() as connection:
        for name, end in ends.items():
            insert(connection, history.interference_reports, id=name, closed_at=end)
            insert(connection, history.reported_devices, report_id=name)
            insert(connection, history.report_steps, report_id=name)
    for service, column in (
        ("ingestion", ingestion.registrations.c.id),
        ("ingestion", ingestion.cut_offs.c.registration_id),
        ("ingestion", ingestion.error_reports.c.id),
        ("history", history.interference_reports.c.id),
        ("history", history.reported_devices.c.report_id),
        ("history", history.report_steps.c.report_id),
    ):
        sweep_at(installation, service, NOW)
        assert values(installation.store(service), column) == ["open", "recent"]


def test_old_messages_go_but_notices_and_what_is_still_needed_stay(installation):
    store = installation.store("notification")
    with store.write() as connection:
        for name in ("old", "notice", "waiting", "recent", "last in its feed"):
            made_at = NOW - (364 if name == "recent" else 366) * DAY
            delivery_queue.keep(connection, Message(name, "test", "", "", {}), made_at)
            delivery_queue.to_feed(connection, name, "farm")
            state = "waiting" if name == "waiting" else "delivered"
            insert(connection, notification.deliveries, id=name, message_id=name, state=state)
            insert(connection, notification.attempts, delivery_id=name)
        insert(connection, notification.notices, id="notice")
    sweep_at(installation, "notification", NOW)
    kept = ["notice", "recent", "waiting"]
    assert values(store, notification.messages.c.id) == ["last in its feed", *kept]
    assert values(store, notification.deliveries.c.id) == kept
    assert values(store, notification.attempts.c.delivery_id) == kept
    assert values(store, notification.feed.c.position) == [2, 4, 5]
