"""Keeps the current grants, and asks planning to review those that a data version reaches.

Logs are recorded side by side, but a version is closed with the store to itself. So a grant is
either saved before that, and the search finds it, or after, and it is checked against that
version's areas as it is saved.
"""

import asyncio
import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from functools import partial
from itertools import accumulate, chain, groupby, islice

import sqlalchemy as sa
from shapely.errors import GEOSException

from wsdb_events.v1.history_pb2 import GrantLog, Sightings
from wsdb_events.v1.protection_pb2 import DataVersion, ProtectionChange
from wsdb_events.v1.registry_pb2 import CertifiedDevices
from wsdb_events.v1.spectrum_pb2 import GrantToReview
from wsdb_history.fleet.last_polls import CERTIFIED_AT, UNREGISTERED, note_polls, sightings_again
from wsdb_history.grants import areas, current
from wsdb_history.grants.current import GrantRow
from wsdb_history.grants.gaps import sift_polls
from wsdb_history.grants.logged_polls import LoggedPoll, poll_of
from wsdb_history.grants.protected_sites import record_sites
from wsdb_history.grants.recording import record_polls
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.clock import Clock
from wsdb_runtime.messaging.bus import BATCH_RECORDS, Bus, read_to_end
from wsdb_runtime.messaging.events import Event, Record, UnreadableEventError, seal, unseal
from wsdb_runtime.messaging.topics import GRANT_REVIEWS, GRANTS, SIGHTINGS
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.quotas import DailyQuota, RowQuota
from wsdb_runtime.storage.store import Store

log = logging.getLogger(__name__)

GRANTS_AT_ONCE = 2000  # so that no other writer waits long
REVIEWS_AT_ONCE = 200  # a grant holds its fence, so it can be large
HAS_READ_EARLIER_GRANTS, LAST_VERSION = "grants/has-read-earlier", "grants/last-version"

_PollSource = Callable[[sa.Connection], tuple[list[LoggedPoll], list[LoggedPoll]]]
"""Gives the polls that are new, and those that have been recorded already."""


class GrantHandlers:
    def __init__(
        self, store: Store, rules: RuleSet, bus: Bus, clock: Clock, settings: Settings
    ) -> None:
        self._device_quota = RowQuota(UNREGISTERED, settings.most_devices)
        self._fence_quota = DailyQuota(settings.region_mb_per_day)
        self._store, self._rules, self._bus, self._clock = store, rules, bus, clock
        self._reaches_km = areas.reaches_by_kind_km(rules)

    async def on_grant_logs(self, events: Sequence[Event[GrantLog]]) -> None:
        for some in _batches(events):
            parts = {each.message.replica.partition("/")[2] for each in some}
            # An undivided log can hold any device.
            await self._record(partial(sift_polls, events=some), None if "" in parts else parts)

    def on_certified(self, events: Sequence[Event[CertifiedDevices]]) -> None:
        with self._store.write() as connection:
            outbox.move_cursor(connection, CERTIFIED_AT, events[-1].envelope.time.seconds)

    async def on_protection_changes(self, events: Sequence[Event[ProtectionChange]]) -> None:
        def mark_searched(number: int) -> None:
            with self._store.write() as connection:
                areas.mark_searched(connection, number, self._clock())

        changed = await asyncio.to_thread(self._record_changes, events)
        if len(changed.versions):
            with events[-1].in_trace():
                await self._ask_for_reviews(changed)
            await asyncio.to_thread(mark_searched, int(changed.versions.max()))

    async def on_versions(self, events: Sequence[Event[DataVersion]]) -> None:
        """Asks for reviews again if a version is repeated, as it is when a topic was replaced."""

        def areas_to_search_again() -> areas.ChangedAreas | None:
            numbers = [event.message.number for event in events]
            with self._store.write() as connection:
                last = outbox.cursor(connection, LAST_VERSION)
                outbox.move_cursor(connection, LAST_VERSION, max(last, *numbers))
                if min(numbers) > last and len(set(numbers)) == len(numbers):
                    return None
                return areas.searched_since(connection, self._oldest())

        if (changed := await asyncio.to_thread(areas_to_search_again)) and len(changed.versions):
            await self._ask_for_reviews(changed)

    async def read_earlier_grants(self) -> None:
        """Fills the table once from the topic, where an earlier release left the grants."""

        def is_done() -> bool:
            with self._store.read() as connection:
                return bool(outbox.cursor(connection, HAS_READ_EARLIER_GRANTS))

        def mark_done() -> None:
            with self._store.write() as connection:
                outbox.move_cursor(connection, HAS_READ_EARLIER_GRANTS, 1)

        if not await asyncio.to_thread(is_done):
            await self._read_topic()
            await asyncio.to_thread(mark_done)

    async def _read_topic(self) -> None:
        polls: list[LoggedPoll] = []
        async for record in read_to_end(self._bus, GRANTS):
            try:
                current.row_of(self._rules, poll := poll_of(unseal(GRANTS, record)), b"")
                polls.append(poll)
            except (UnreadableEventError, ValueError, GEOSException) as error:
                log.warning("the last grant of %r cannot be read: %s", record.key, error)
            if len(polls) == BATCH_RECORDS:
                await self._record(lambda _: (polls, []))
                polls.clear()
        await self._record(lambda _: (polls, []))

    async def _record(self, polls: _PollSource, parts: Iterable[str] | None = None) -> None:
        if records := await asyncio.to_thread(self._save, polls, parts):
            await self._bus.send(records)

    def _save(self, polls_to_record: _PollSource, parts: Iterable[str] | None) -> list[Record]:
        """Records polls. Returns their sightings, and reviews of those from a replaced version."""
        with self._store.write(parts) as connection:
            (polls, repeated), now = polls_to_record(connection), self._clock()
            rows = record_polls(connection, self._rules, polls, now, self._fence_quota)
            current_ids = {each.event_id for each in rows}
            newest = (each for each in polls if each.id in current_ids)
            sightings = note_polls(connection, newest, self._device_quota) if rows else []
            sightings += sightings_again(connection, repeated)
            if keys := {each.key for each in repeated} - {each.key for each in rows}:
                rows += current.rows_under(connection, keys)  # their reviews may not have been sent
            oldest = min((row.data_version for row in rows), default=None)
            changed = None if oldest is None else areas.changed_after(connection, oldest)
        records = [seal(SIGHTINGS, "", Sightings(sightings=sightings), now)] if sightings else []
        if changed and len(changed.versions):
            hit = changed.reached([(e.lat, e.lon, e.radius_km, e.data_version) for e in rows])
            with self._store.read() as connection:
                records += self._reviews(connection, [rows[number] for number in hit], changed)
        return records

    def _record_changes(self, events: Sequence[Event[ProtectionChange]]) -> areas.ChangedAreas:
        changes = (event.message for event in events)
        with self._store.write() as connection:
            record_sites(connection, events)
            for is_version, run in groupby(changes, lambda each: each.HasField("version")):
                if is_version:
                    areas.close_version(connection, next(run).version.number)
                else:
                    areas.record_changes(connection, self._reaches_km, run)
            return areas.unsearched(connection)

    async def _ask_for_reviews(self, changed: areas.ChangedAreas) -> None:
        """Sends the grants in reach straight to the bus, since a million would flood an outbox."""
        oldest_s = int(self._oldest().timestamp())
        keys = chain.from_iterable(current.keys_within(self._store, changed, oldest_s))

        def next_reviews() -> list[Record] | None:
            if not (some := list(islice(keys, REVIEWS_AT_ONCE))):
                return None
            with self._store.read() as connection:
                return self._reviews(connection, current.rows_under(connection, some), changed)

        while (reviews := await asyncio.to_thread(next_reviews)) is not None:
            if reviews:
                await self._bus.send(reviews)

    def _reviews(
        self, connection: sa.Connection, rows: Sequence[GrantRow], changed: areas.ChangedAreas
    ) -> list[Record]:
        version, now, oldest_s = changed.versions.max(), self._clock(), self._oldest().timestamp()
        return [
            seal(
                GRANT_REVIEWS,
                row.key,
                GrantToReview(
                    grant=grant,
                    grant_event_id=row.event_id,
                    data_version=int(version),
                ),
                now,
            )
            for row in rows
            if row.granted_at_s > oldest_s
            if (grant := current.whole_grant(connection, row.message, row.intervals))
        ]

    def _oldest(self) -> datetime:
        """Returns the time before which any grant's schedule has ended."""
        return self._clock() - timedelta(seconds=self._rules.recheck.schedule_s)


def _batches(events: Sequence[Event[GrantLog]]) -> Iterator[list[Event[GrantLog]]]:
    ends = accumulate(len(each.message.grants) for each in events)
    return (list(run) for _, run in groupby(events, lambda _: next(ends) // GRANTS_AT_ONCE))
