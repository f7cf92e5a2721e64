"""15.715(l): the feed of changes by which another database keeps in step, and following one."""

import asyncio
import json
from dataclasses import dataclass
from datetime import UTC

import sqlalchemy as sa
from google.protobuf.message import DecodeError

from wsdb_events.v1.protection_pb2 import ChangeFeed, SharedEntity
from wsdb_ingestion.catalogue import Baseline, Catalogue, Change, StoredEntity
from wsdb_ingestion.importing.safeguards import why_too_many_lost
from wsdb_ingestion.kinds import KINDS
from wsdb_ingestion.records import FCC_CONTOUR, OPENED_BAND, PEER
from wsdb_ingestion.tables import entities, past_entities, peers
from wsdb_runtime.access import audit
from wsdb_runtime.clock import CLOCK_TOLERANCE, Clock
from wsdb_runtime.errors import ConflictError, UnavailableError, shown
from wsdb_runtime.http.peer import from_peer
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage.store import Store

PATH = "/v1/changes"
# Each operator vouches for its own bands, and the FCC's contours travel inside their stations.
_UNSHARED_KINDS = (OPENED_BAND, FCC_CONTOUR)


def changes_after(store: Store, number: int, checksum_hex: str) -> ChangeFeed:
    """The changes to our own records since a version; all of them if we never had that version."""
    with store.read() as connection:
        catalogue = Catalogue(connection)
        if (latest := catalogue.latest()) is None:
            raise UnavailableError("no-data", "this database has no data yet")
        is_whole = checksum_hex not in (
            each.checksum.hex() for each in catalogue.versions(1, number=number)
        )
        since = 0 if is_whole else number
        is_shared = entities.c.source != PEER, entities.c.kind.not_in(_UNSHARED_KINDS)
        changed = catalogue.in_force(entities.c.since_version > since, *is_shared)
        retired = sa.select(past_entities.c.id).where(past_entities.c.until_version > since)
        gone = retired.where(past_entities.c.source != PEER).except_(sa.select(entities.c.id))
        return ChangeFeed(
            version=latest.message(),
            is_whole=is_whole,
            entities=[
                SharedEntity(kind=h.kind, entity=h.entity, rows=json.dumps(h.rows)) for h in changed
            ],
            removed_ids=[] if is_whole else connection.scalars(gone).all(),
        )


@dataclass(frozen=True)
class Mirror:
    store: Store
    settings: Settings
    clock: Clock

    async def follow(self, is_forced: bool = False) -> None:
        place = await asyncio.to_thread(self._place)
        body = await from_peer(self.settings, PATH, after=str(place[0]), checksum=place[1].hex())
        try:
            await asyncio.to_thread(self._apply, place, ChangeFeed.FromString(body), is_forced)
        except (DecodeError, ValueError) as error:
            raise UnavailableError("peer", f"the peer's feed cannot be read: {error}") from error

    def _place(self, connection: sa.Connection | None = None) -> tuple[int, bytes]:
        if connection is None:
            with self.store.read() as reader:
                return self._place(reader)
        row = connection.execute(sa.select(peers).filter_by(url=self.settings.peer_url)).first()
        return (row.version, row.checksum) if row else (0, b"")

    def _apply(self, place: tuple[int, bytes], feed: ChangeFeed, is_forced: bool) -> None:
        version, now = feed.version, self.clock()
        if version.is_demo != self.settings.demo or not version.number:
            raise ConflictError(
                "demo-data", "the peer's feed is empty, or only one of us is a demo"
            )
        if unknown := {each.kind for each in feed.entities} - KINDS.keys():
            raise ValueError(f"{shown(min(unknown))} is no kind of entity that this release knows")
        incoming = [
            StoredEntity(each.kind, PEER, each.entity, json.loads(each.rows))
            for each in feed.entities
        ]
        for stored in incoming:
            stored.entity.id = f"{PEER}/{stored.id}"
        with self.store.write() as connection:
            if self._place(connection) != place:
                return  # another replica has just done this
            catalogue = Catalogue(connection, self.settings.demo)
            change = Change(incoming, [f"{PEER}/{each}" for each in feed.removed_ids])
            if feed.is_whole:
                earlier = catalogue.in_force(entities.c.source == PEER)
                if not is_forced and (
                    why := why_too_many_lost("records from it", earlier, incoming, now)
                ):
                    advice = "Run `wsdb sync --force` to accept."
                    raise ConflictError(
                        "peer-diverged", f"the peer has lost its history, and {why}. {advice}"
                    )
                change = Baseline(earlier).change_to(incoming)
            latest = catalogue.latest()
            checks = (
                [version.stations_checked_at.ToDatetime(UTC)]
                if version.HasField("stations_checked_at")
                else []
            )
            if latest and latest.stations_checked_at:
                checks.append(latest.stations_checked_at)
            # A time in the future came from a clock that had leapt, and must not outlast it.
            checks = [each for each in checks if each <= now + CLOCK_TOLERANCE]
            note = f"the peer's version {version.number}"
            if made := catalogue.commit(change, note, now, max(checks, default=None)):
                audit.record(connection, "follow peer", f"data version {made.number}", source=note)
            connection.execute(peers.delete())
            connection.execute(
                peers.insert().values(
                    {
                        "url": self.settings.peer_url,
                        "version": version.number,
                        "checksum": version.checksum,
                    }
                )
            )
