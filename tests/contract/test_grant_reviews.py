"""Which grants the history sends for review, on SQLite and on PostgreSQL."""

import uuid
from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
import shapely
import sqlalchemy as sa

from tests.support.history import Replica
from tests.support.replicas import write
from tests.support.sweeps import sweep_at
from tests.support.worlds import away
from wsdb.backups.archive import restore_backup, write_backup
from wsdb.installation import Installation
from wsdb_events.v1.history_pb2 import LoggedGrant
from wsdb_events.v1.protection_pb2 import DataVersion, ProtectionChange
from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_history import tables
from wsdb_history.grant_handlers import GrantHandlers
from wsdb_history.grants import current
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.bus import read_to_end
from wsdb_runtime.messaging.events import seal, unseal
from wsdb_runtime.messaging.topics import GRANT_REVIEWS, GRANTS, PROTECTION, VERSIONS
from wsdb_runtime.settings import Settings

NOW = datetime(2027, 3, 1, tzinfo=UTC)
THEATRE = 39.5, -100.5


class History:
    """Each step has handlers of its own, as if the process had been restarted before it."""

    def __init__(self, installation):
        self.installation, self.bus, self._seen = installation, installation.new_bus(), 0

    @property
    def handlers(self):
        store, rules = self.installation.store("history"), self.installation.rules
        return GrantHandlers(store, rules, self.bus, lambda: NOW, self.installation.settings)

    async def grant(self, *records):
        await self.handlers.on_grant_logs([Replica(uuid.uuid4().hex).log(*map(logged, records))])

    async def change(self, *changes):
        events = [unseal(PROTECTION, seal(PROTECTION, "", each, NOW)) for each in changes]
        await self.handlers.on_protection_changes(events)

    async def new_reviews(self):
        records = [each async for each in read_to_end(self.bus, GRANT_REVIEWS)][self._seen :]
        self._seen += len(records)
        return sorted((e.key, unseal(GRANT_REVIEWS, e).message.data_version) for e in records)


@pytest.fixture
def history(empty_database, tmp_path):
    settings = Settings(data_dir=tmp_path / "data", **empty_database)
    with closing(Installation(settings)) as installation:
        yield History(installation)


def grant(key, km, version=1, at=NOW, **more):
    lat, lon = away(*THEATRE, 90, km)
    return seal(GRANTS, key, Grant(site={"lat": lat, "lon": lon}, data_version=version, **more), at)


def logged(record):
    event = unseal(GRANTS, record)
    return LoggedGrant(
        key=event.key, time_s=event.envelope.time.seconds, grant=event.envelope.payload
    )


def booking(name="booking"):
    zone = {"kind": "ZONE_KIND_MICROPHONE", "centre": {"lat": THEATRE[0], "lon": THEATRE[1]}}
    return ProtectionChange(entity={"id": name, "site": {}, "zones": [zone]})


def version(number):
    return ProtectionChange(version={"number": number})


async def test_a_booking_reaches_only_older_live_grants_within_its_separation(history):
    await history.grant(
        grant("near", 1.29),
        grant("beyond", 1.4),
        grant("knows of it", 0, version=2),
        grant("ended", 0, at=NOW - timedelta(days=3)),
        grant("unsure", 91, uncertainty_m=90_000),
        grant("unsure, but beyond", 92, uncertainty_m=90_000),
        grant("long route", 400, fence=shapely.box(-100.49, 39.49, -92, 39.51).wkb),
        grant("other route", 400, fence=shapely.box(-96, 39.4, -95, 39.6).wkb),
    )
    await history.change(booking())
    assert await history.new_reviews() == []
    await history.change(version(2))
    assert await history.new_reviews() == [("long route", 2), ("near", 2), ("unsure", 2)]
    await history.change(version(2), ProtectionChange(removed_entity_id="booking"), version(3))
    assert await history.new_reviews() == []


async def test_a_grant_from_the_old_version_that_arrives_late_is_reviewed(history):
    await history.change(booking(), version(2), version(3))
    await history.grant(grant("late", 1), grant("far", 5), grant("in time", 1, version=2))
    assert await history.new_reviews() == [("late", 2)]


async def test_a_device_is_where_its_newest_grant_says(history):
    earlier = NOW - timedelta(minutes=1)
    first = grant("came", 300, at=earlier), grant("left", 0, at=earlier)
    for records in (first, (grant("came", 0), grant("left", 300)), first):
        await history.grant(*records)
    await history.change(booking(), version(2))
    assert await history.new_reviews() == [("came", 2)]


async def test_closing_a_band_reaches_every_grant_however_many_pages(history, monkeypatch):
    monkeypatch.setattr(current, "ROWS_IN_A_PAGE", 2)
    await history.change(ProtectionChange(entity={"id": "band", "opened_band": "x"}), version(1))
    await history.grant(*(grant(str(n), 3000 * (n % 2)) for n in range(9)))
    await history.change(ProtectionChange(removed_entity_id="band"), version(2))
    assert await history.new_reviews() == [(str(n), 2) for n in range(9)]


async def test_a_search_that_is_cut_short_is_made_again(history, monkeypatch):
    async def refuse(_records):
        raise UnavailableError("bus-unavailable", "away")

    await history.grant(grant("near", 1))
    with monkeypatch.context() as patch:
        patch.setattr(history.bus, "send", refuse)
        with pytest.raises(UnavailableError):
            await history.change(booking(), version(2))
    await history.change(version(2))
    assert await history.new_reviews() == [("near", 2)]


async def test_a_late_grant_is_reviewed_even_if_the_first_try_is_refused(history, monkeypatch):
    async def refuse(_records):
        raise UnavailableError("bus-unavailable", "away")

    await history.change(booking(), version(2))
    log = [Replica().log(logged(grant("late", 1)))]
    with monkeypatch.context() as patch:
        patch.setattr(history.bus, "send", refuse)
        with pytest.raises(UnavailableError):
            await history.handlers.on_grant_logs(log)
    await history.handlers.on_grant_logs(log)
    assert await history.new_reviews() == [("late", 2)]


async def test_a_version_that_is_sent_again_repeats_its_reviews(history):
    event = unseal(VERSIONS, seal(VERSIONS, "version", DataVersion(number=2), NOW))
    await history.grant(grant("near", 1))
    await history.change(booking(), version(2))
    for _ in range(2):
        await history.handlers.on_versions([event])
        assert await history.new_reviews() == [("near", 2)]


async def test_grants_that_an_earlier_release_left_in_the_topic_are_reviewed(history):
    damaged = grant("damaged", 1, fence=b"not a fence")
    write(history.installation, damaged, grant("near", 1), grant("far", 9), service="bus")
    await history.change(booking(), version(2))
    for reviews in ([("near", 2)], []):
        await history.handlers.read_earlier_grants()
        assert await history.new_reviews() == reviews


async def test_only_grants_whose_schedules_have_ended_are_removed(history):
    await history.grant(grant("live", 0), grant("ended", 0, at=NOW - timedelta(days=3)))
    sweep_at(history.installation, "history", NOW)
    with history.installation.store("history").read() as connection:
        assert connection.scalars(sa.select(tables.current_grants.c.key)).all() == ["live"]


async def test_grants_and_areas_survive_a_backup(history, tmp_path):
    await history.grant(grant("stored", 1))
    await history.change(booking())
    await history.bus.send([grant("waiting", 1)])
    write_backup(history.installation, tmp_path / "backup.zip")
    with closing(Installation(Settings(data_dir=tmp_path / "restored"))) as installation:
        restore_backup(installation, tmp_path / "backup.zip")
        restored = History(installation)
        await restored.grant(*[each async for each in read_to_end(restored.bus, GRANTS)])
        await restored.change(version(2))
        assert await restored.new_reviews() == [("stored", 2), ("waiting", 2)]
