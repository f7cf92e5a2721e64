"""After a new data version, finds the grants that it has cut into."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import aclosing
from dataclasses import dataclass
from datetime import datetime
from itertools import islice

from wsdb_availability.answers import Answers, fingerprint
from wsdb_availability.coverage import NotServedError, neighbourhood
from wsdb_availability.replicas.protection import Snapshot
from wsdb_engine import Neighbourhood
from wsdb_engine.query import Query
from wsdb_engine.results import Explanation
from wsdb_events.v1 import protection_pb2
from wsdb_events.v1.spectrum_pb2 import ChangedGrant, ChannelLoss, Grant
from wsdb_geo.earth import Position
from wsdb_rules.channels import TV_CHANNELS
from wsdb_rules.devices import DeviceClass
from wsdb_rules.incumbents import LICENSEE_AREAS
from wsdb_rules.levels import powers_dbm
from wsdb_rules.limits import Limit
from wsdb_runtime.checksum import digest
from wsdb_runtime.concurrency.waiting import paced
from wsdb_runtime.concurrency.workers import OverBudgetError
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.bus import read_on
from wsdb_runtime.messaging.events import Event, Record, UnreadableEventError, seal, unseal
from wsdb_runtime.messaging.topics import CHANGED_GRANTS, GRANTS
from wsdb_runtime.service import Surroundings

# Other replicas take the new version, and publish the last grants of the old one, within this time.
SETTLING_S = 1.0
MOST_SUSPECTS_HELD = 100_000  # about 1 kB each
CHANGES_AT_ONCE = 200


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
        """Of the grants that stream past, a device's last is held if its place has changed."""
        newest = max(events, key=lambda event: event.message.number)
        suspects: dict[str, bytes] = {}
        changes: dict[str, ChangedGrant] = {}
        async for event in self._grants_before(number := newest.message.number):
            suspects.pop(event.key, None)
            changes.pop(event.key, None)
            if self._may_have_changed(await self._snapshot_of(number), event.message):
                suspects[event.key] = event.envelope.SerializeToString()
            if len(suspects) >= MOST_SUSPECTS_HELD:
                await self._compare(suspects, changes)
        await self._compare(suspects, changes)
        now, pending = self.surroundings.clock(), iter(changes.items())
        with newest.in_trace():
            while records := [
                seal(CHANGED_GRANTS, *each, now) for each in islice(pending, CHANGES_AT_ONCE)
            ]:
                await self.surroundings.bus.send(records)

    def _may_have_changed(self, snapshot: Snapshot, grant: Grant) -> bool:
        try:
            near = neighbourhood(snapshot, query_of(grant))
        except NotServedError:
            return True
        return fingerprint(snapshot, near) != grant.neighbourhood

    async def _compare(self, suspects: dict[str, bytes], changes: dict[str, ChangedGrant]) -> None:
        async for key, value in paced(suspects.items()):
            event, snapshot = (
                unseal(GRANTS, Record(GRANTS.name, key, value)),
                self.answers.snapshot(),
            )
            if losses := await self._losses(snapshot, event.message):
                changes[key] = _change(event, snapshot.version, losses)
        suspects.clear()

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
            worst: dict[int, tuple[float, datetime]] = {}
            for start, lawful in (await answers.outlook(snapshot, query, now)).periods:
                powers = powers_dbm(answers.rules, query.device_class, lawful.levels)
                for channel, granted_dbm in grant.powers_dbm.items():
                    if (dbm := powers.get(channel, 0)) < worst.get(channel, (granted_dbm,))[0]:
                        worst[channel] = dbm, start
            near, losses = neighbourhood(snapshot, query), []
            for channel, (dbm, start) in sorted(worst.items()):
                limits = _limits(await answers.explain(snapshot, query, start), channel)
                losses.append(
                    ChannelLoss(
                        channel=channel,
                        granted_dbm=grant.powers_dbm[channel],
                        remaining_dbm=dbm,
                        reason=limits[0].reason if limits else "its band has been closed",
                        entity_ids=_entity_ids(limits, near),
                    )
                )
        except (NotServedError, OverBudgetError) as refusal:
            return [
                ChannelLoss(channel=channel, granted_dbm=dbm, reason=str(refusal))
                for channel, dbm in sorted(grant.powers_dbm.items())
            ]
        return losses


def _limits(explanation: Explanation, channel: int) -> Sequence[Limit]:
    return next((c.limited_by for c in explanation.grants.channels if c.channel == channel), ())


def _entity_ids(limits: Sequence[Limit], near: Neighbourhood) -> list[str]:
    """An answer gives only the name of a 600 MHz licensee, so its id is found by that."""
    ids = {limit.entity_id for limit in limits if limit.entity_id}
    if names := {limit.entity for limit in limits if limit.entity and not limit.entity_id}:
        ids |= {
            zone.owner.id
            for zone in (*near.zones, *near.timed)
            if zone.protection in LICENSEE_AREAS and zone.owner.name in names
        }
    return sorted(ids)


def _change(event: Event[Grant], version: int, losses: list[ChannelLoss]) -> ChangedGrant:
    identity = event.envelope.id, [(loss.channel, loss.remaining_dbm) for loss in losses]
    granted = {channel for channel in event.message.powers_dbm if channel in TV_CHANNELS}
    lost = {loss.channel for loss in losses if not loss.remaining_dbm}
    return ChangedGrant(
        id=digest(repr(identity).encode()).hex()[:24],
        fcc_id=event.message.fcc_id,
        serial=event.message.serial,
        account=event.message.account,
        data_version=version,
        losses=losses,
        has_no_tv_channel_left=bool(granted) and granted <= lost,
    )
