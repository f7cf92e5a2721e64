"""Evaluates again the grants that a new data version reaches, and announces what they have lost."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain

from wsdb_engine import Neighbourhood
from wsdb_engine.results import Explanation
from wsdb_events.v1.spectrum_pb2 import ChangedGrant, ChannelLoss, Grant, GrantToReview, LossPeriod
from wsdb_protection.answers import Answers, fingerprint
from wsdb_protection.coverage import NotServedError, neighbourhood
from wsdb_protection.queries import query_of
from wsdb_protection.replica import Snapshot
from wsdb_rules.channels import TV_CHANNELS
from wsdb_rules.incumbents import LICENSEE_AREAS
from wsdb_rules.levels import powers_dbm
from wsdb_rules.limits import Limit
from wsdb_runtime.checksum import digest
from wsdb_runtime.concurrency.waiting import paced
from wsdb_runtime.concurrency.workers import TooCostlyError
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.events import Event, seal
from wsdb_runtime.messaging.topics import CHANGED_GRANTS
from wsdb_runtime.service import Surroundings
from wsdb_runtime.storage.memo import Memo

REVIEWS_IN_MEMORY = 20_000


@dataclass
class _Shortfall:
    """A stretch of a schedule in which a channel has less than was granted."""

    start: datetime
    least_dbm: float
    worst_at: datetime
    end: datetime | None = None
    """None if it lasts for the rest of the schedule."""


@dataclass(frozen=True)
class GrantReview:
    answers: Answers
    surroundings: Surroundings
    _done: Memo[tuple[str, str, int], bool] = field(default_factory=lambda: Memo(REVIEWS_IN_MEMORY))
    """This remembers finished reviews: one at the latest version answers a whole run of them."""

    async def handle(self, events: Sequence[Event[GrantToReview]]) -> None:
        changes, done = [], set()
        async for event in paced(events):
            review = event.message
            snapshot = await self._snapshot_of(review.data_version)
            identity = event.key, review.grant_event_id, snapshot.version
            if identity in done or self._done.get(identity):
                continue
            done.add(identity)
            if self._may_have_changed(snapshot, review.grant) and (
                losses := await self._losses(snapshot, review.grant)
            ):
                change = _change(review, snapshot.version, losses, self.surroundings.clock())
                with event.in_trace():
                    changes.append(
                        seal(CHANGED_GRANTS, event.key, change, self.surroundings.clock())
                    )
        if changes:
            await self.surroundings.bus.send(changes)
        for identity in done:  # only now, so that a batch that failed is done again
            self._done.put(identity, True)

    def _may_have_changed(self, snapshot: Snapshot, grant: Grant) -> bool:
        try:
            near = neighbourhood(snapshot, query_of(grant))
        except NotServedError:
            return True
        return fingerprint(snapshot, near) != grant.neighbourhood

    async def _snapshot_of(self, number: int) -> Snapshot:
        if (latest := self.answers.protection.latest) is None or latest.version < number:
            await self.answers.catch_up()
        if (snapshot := self.answers.snapshot()).version < number:
            raise UnavailableError("catching-up", f"data version {number} has not arrived yet")
        return snapshot

    async def _losses(self, snapshot: Snapshot, grant: Grant) -> list[ChannelLoss]:
        query, answers, now = query_of(grant), self.answers, self.surroundings.clock()
        try:
            schedule = [
                (start, powers_dbm(answers.rules, query.device_class, lawful.levels))
                for start, lawful in (await answers.outlook(snapshot, query, now)).periods
            ]
            shortfalls = {
                channel: found
                for channel, granted_dbm in sorted(grant.powers_dbm.items())
                if (found := _shortfalls(schedule, channel, granted_dbm))
            }
            near, losses = neighbourhood(snapshot, query), []
            times = paced({each.worst_at for own in shortfalls.values() for each in own})
            explained = {at: await answers.explain(snapshot, query, at) async for at in times}
            for channel, own in shortfalls.items():
                causes = [_limits(explained[each.worst_at], channel) for each in own]
                worst, limits = min(zip(own, causes, strict=True), key=lambda e: e[0].least_dbm)
                losses.append(
                    ChannelLoss(
                        channel=channel,
                        granted_dbm=grant.powers_dbm[channel],
                        remaining_dbm=worst.least_dbm,
                        reason=limits[0].reason if limits else "its band has been closed",
                        entity_ids=_entity_ids([*chain(*causes)], near),
                        periods=[_period(*each, near) for each in zip(own, causes, strict=True)],
                    )
                )
        except (NotServedError, TooCostlyError) as refusal:
            from_now = [LossPeriod(from_s=int(now.timestamp()))]
            return [
                ChannelLoss(channel=channel, granted_dbm=dbm, reason=str(refusal), periods=from_now)
                for channel, dbm in sorted(grant.powers_dbm.items())
            ]
        return losses


def _shortfalls(
    schedule: Sequence[tuple[datetime, Mapping[int, float]]], channel: int, granted_dbm: float
) -> list[_Shortfall]:
    found: list[_Shortfall] = []
    for start, powers in schedule:
        dbm, running = powers.get(channel, 0), found[-1] if found and not found[-1].end else None
        if dbm >= granted_dbm:
            if running:
                running.end = start
        elif not running:
            found.append(_Shortfall(start, dbm, start))
        elif dbm < running.least_dbm:
            running.least_dbm, running.worst_at = dbm, start
    return found


def _period(shortfall: _Shortfall, limits: Sequence[Limit], near: Neighbourhood) -> LossPeriod:
    """Gives the times of a shortfall. One that outlasts the schedule ends with its bookings."""
    from_s = int(shortfall.start.timestamp())
    if shortfall.end:
        return LossPeriod(from_s=from_s, until_s=int(shortfall.end.timestamp()))
    timed, ids = {zone.owner.id: zone.owner for zone in near.timed}, {e.entity_id for e in limits}
    if not ids or not ids <= timed.keys():
        return LossPeriod(from_s=from_s)
    ends_s = [
        next(iter(owner.switches_between(shortfall.worst_at.timestamp(), math.inf)), 0)
        for owner in timed.values()
        if owner.id in ids
    ]
    return LossPeriod(from_s=from_s, until_s=max(ends_s))


def _limits(explanation: Explanation, channel: int) -> Sequence[Limit]:
    return next((c.limited_by for c in explanation.grants.channels if c.channel == channel), ())


def _entity_ids(limits: Sequence[Limit], near: Neighbourhood) -> list[str]:
    """Lists the ids of the entities behind some limits. A 600 MHz licensee's is found by name."""
    ids = {limit.entity_id for limit in limits if limit.entity_id}
    if names := {limit.entity for limit in limits if limit.entity and not limit.entity_id}:
        ids |= {
            zone.owner.id
            for zone in (*near.zones, *near.timed)
            if zone.protection in LICENSEE_AREAS and zone.owner.name in names
        }
    return sorted(ids)


def _change(
    review: GrantToReview, version: int, losses: list[ChannelLoss], now: datetime
) -> ChangedGrant:
    def times_to_come(loss: ChannelLoss) -> list[int]:
        times_s = (time_s for each in loss.periods for time_s in (each.from_s, each.until_s))
        return [each for each in times_s if each > now.timestamp()]

    # A booking that is moved is news, but the time of the review is not.
    told = [(loss.channel, loss.remaining_dbm, *times_to_come(loss)) for loss in losses]
    identity = review.grant_event_id, told
    granted = {channel for channel in review.grant.powers_dbm if channel in TV_CHANNELS}
    lost = {loss.channel for loss in losses if not loss.remaining_dbm}
    return ChangedGrant(
        id=digest(repr(identity).encode()).hex()[:24],
        fcc_id=review.grant.fcc_id,
        serial=review.grant.serial,
        account=review.grant.account,
        data_version=version,
        losses=losses,
        has_no_tv_channel_left=bool(granted) and granted <= lost,
    )
