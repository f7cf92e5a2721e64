"""After a new data version, finds the grants that it has cut into."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import aclosing
from dataclasses import dataclass
from datetime import datetime

from wsdb_availability.answers import Answers, fingerprint
from wsdb_availability.assessor import Assessment, NotServedError
from wsdb_availability.protection import Snapshot
from wsdb_availability.queries import Query
from wsdb_events.v1 import protection_pb2
from wsdb_events.v1.spectrum_pb2 import ChangedGrant, ChannelLoss, Grant
from wsdb_geo.earth import Position
from wsdb_rules.devices import DeviceClass
from wsdb_rules.levels import powers_dbm
from wsdb_runtime.bus import read_on
from wsdb_runtime.checksum import digest
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.events import Event, UnreadableEventError, seal, unseal
from wsdb_runtime.service import Surroundings
from wsdb_runtime.topics import CHANGED_GRANTS, GRANTS
from wsdb_runtime.waiting import paced

# Other replicas take the new version, and publish the last grants of the old one, within this time.
SETTLING_S = 1.0
MOST_CHANGES_HELD = 10_000


def grant_for(query: Query) -> Grant:
    """Setting only what differs from protobuf's defaults takes half the time of a constructor."""
    grant = Grant()
    grant.site.lat, grant.site.lon = query.position
    grant.device_class = query.device_class
    grant.agl_m, grant.uncertainty_m = query.agl_m, query.uncertainty_m
    if query.controller or query.serves_mode_1_dbm or query.max_eirp_dbm or query.fence:
        grant.controller, grant.fence = query.controller or "", query.fence or b""
        grant.serves_mode1_dbm = query.serves_mode_1_dbm or 0
        grant.max_eirp_dbm = query.max_eirp_dbm or 0
    return grant


def query_of(grant: Grant) -> Query:
    return Query(
        Position(grant.site.lat, grant.site.lon),
        DeviceClass(grant.device_class),
        grant.agl_m,
        grant.uncertainty_m,
        DeviceClass(grant.controller) if grant.controller else None,
        grant.serves_mode1_dbm or None,
        grant.max_eirp_dbm or None,
        grant.fence or None,
    )


@dataclass(frozen=True)
class GrantReview:
    answers: Answers
    surroundings: Surroundings

    async def handle(self, events: Sequence[Event[protection_pb2.DataVersion]]) -> None:
        """The grants stream past, and only those that have lost something are held."""
        newest = max(events, key=lambda event: event.message.number)
        changes: dict[str, ChangedGrant] = {}
        with newest.in_trace():
            async for event in self._grants_before(number := newest.message.number):
                changes.pop(event.key, None)
                snapshot = await self._snapshot_of(number)
                if losses := await self._losses(snapshot, event.message):
                    changes[event.key] = _change(event, snapshot.version, losses)
                if len(changes) >= MOST_CHANGES_HELD:
                    await self._announce(changes)
            await self._announce(changes)

    async def _snapshot_of(self, number: int) -> Snapshot:
        if (latest := self.answers.protection.latest) is None or latest.version < number:
            await self.answers.catch_up()
        if (snapshot := self.answers.snapshot()).version < number:
            raise UnavailableError("catching-up", f"data version {number} has not arrived yet")
        return snapshot

    async def _grants_before(self, version: int) -> AsyncIterator[Event[Grant]]:
        schedule_s = self.answers.rules.recheck.schedule_s
        oldest_s = self.surroundings.clock().timestamp() - schedule_s
        async with aclosing(self.surroundings.bus.reader([GRANTS])) as reader:
            # First at once: a device that asks again replaces the grant that the change cut into.
            for wait_s in (0, SETTLING_S):
                await asyncio.sleep(wait_s)
                async for record in read_on(reader):
                    try:
                        event = unseal(GRANTS, record)
                    except UnreadableEventError:
                        continue  # the registry's consumer reports these
                    if (
                        event.message.data_version < version
                        and event.envelope.time.seconds > oldest_s
                    ):
                        yield event

    async def _losses(self, snapshot: Snapshot, grant: Grant) -> list[ChannelLoss]:
        query, answers, now = query_of(grant), self.answers, self.surroundings.clock()
        try:
            near = answers.assessor.neighbourhood(snapshot, query)
            if fingerprint(snapshot, near) == grant.neighbourhood:
                return []
            worst: dict[int, tuple[float, datetime]] = {}
            for start, verdict in (await answers.outlook(snapshot, query, now)).verdicts:
                powers = powers_dbm(answers.rules, query.device_class, verdict.levels)
                for channel, granted_dbm in grant.powers_dbm.items():
                    if (dbm := powers.get(channel, 0)) < worst.get(channel, (granted_dbm,))[0]:
                        worst[channel] = dbm, start
            remains = {
                channel: (dbm, _reason(await answers.assess(snapshot, query, start), channel))
                for channel, (dbm, start) in worst.items()
            }
        except NotServedError as refusal:
            remains = dict.fromkeys(grant.powers_dbm, (0, str(refusal)))
        return [
            ChannelLoss(
                channel=channel,
                granted_dbm=grant.powers_dbm[channel],
                remaining_dbm=dbm,
                reason=reason,
            )
            for channel, (dbm, reason) in sorted(remains.items())
        ]

    async def _announce(self, changes: dict[str, ChangedGrant]) -> None:
        if changes:
            now = self.surroundings.clock()
            records = [seal(CHANGED_GRANTS, *each, now) async for each in paced(changes.items())]
            await self.surroundings.bus.send(records)
            changes.clear()


def _reason(assessment: Assessment, channel: int) -> str:
    reasons = (c.limited_by[0].reason for c in assessment.grants.channels if c.channel == channel)
    return next(reasons, "its band has been closed")


def _change(event: Event[Grant], version: int, losses: list[ChannelLoss]) -> ChangedGrant:
    identity = event.envelope.id, [(loss.channel, loss.remaining_dbm) for loss in losses]
    return ChangedGrant(
        id=digest(repr(identity).encode()).hex()[:24],
        fcc_id=event.message.fcc_id,
        serial=event.message.serial,
        account=event.message.account,
        data_version=version,
        losses=losses,
    )
