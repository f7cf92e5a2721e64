"""After a new data version, finds the grants that it has cut into."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta

from wsdb_availability.answers import Answers, fingerprint
from wsdb_availability.assessor import NotServedError
from wsdb_availability.protection import Snapshot
from wsdb_availability.queries import Query
from wsdb_events.v1 import protection_pb2
from wsdb_events.v1.spectrum_pb2 import ChangedGrant, ChannelLoss, Grant
from wsdb_geo.earth import Position
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.bus import read_to_end
from wsdb_runtime.checksum import digest
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.events import Event, UnreadableEventError, seal, unseal
from wsdb_runtime.service import Surroundings
from wsdb_runtime.topics import CHANGED_GRANTS, GRANTS

# Other replicas take the new version, and publish the last grants of the old one, within this time.
SETTLING_S = 1.0


def grant_for(query: Query) -> Grant:
    return Grant(
        device_class=query.device_class,
        site=protection_pb2.Position(lat=query.position.lat, lon=query.position.lon),
        agl_m=query.agl_m,
        uncertainty_m=query.uncertainty_m,
        controller=query.controller,
        serves_mode1_dbm=query.serves_mode_1_dbm,
        max_eirp_dbm=query.max_eirp_dbm,
        fence=query.fence,
    )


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
        number = max(event.message.number for event in events)
        # Read at once: a device that asks again replaces the grant that the change cut into.
        grants = await self._grants_before(number)
        await asyncio.sleep(SETTLING_S)
        grants |= await self._grants_before(number)
        if not grants:
            return
        if (snapshot := self.answers.snapshot()).version < number:
            raise UnavailableError("catching-up", f"data version {number} has not arrived yet")
        for key, event in grants.items():
            if losses := await self._losses(snapshot, event.message):
                await self._announce(key, event, snapshot.version, losses)
            await asyncio.sleep(0)  # devices' requests come first

    async def _grants_before(self, version: int) -> dict[str, Event[Grant]]:
        oldest = self.surroundings.clock() - timedelta(
            seconds=self.answers.rules.recheck.schedule_s
        )
        grants = {}
        async for record in read_to_end(self.surroundings.bus, GRANTS):
            with suppress(UnreadableEventError):  # the registry's consumer reports these
                event = unseal(GRANTS, record)
                if event.message.data_version < version and event.time > oldest:
                    grants[record.key] = event
        return grants

    async def _losses(self, snapshot: Snapshot, grant: Grant) -> list[ChannelLoss]:
        query = query_of(grant)
        try:
            if (
                fingerprint(snapshot, self.answers.assessor.neighbourhood(snapshot, query))
                == grant.neighbourhood
            ):
                return []
            outlook = await self.answers.outlook(snapshot, query, self.surroundings.clock())
            states = (
                ((each.max_eirp_dbm or 0, each.limited_by[0].reason), each.channel)
                for _, assessment in outlook.assessments
                for each in assessment.grants.channels
            )
            now: dict[int, tuple[float, str]] = dict.fromkeys(
                grant.powers_dbm, (0, "its band has been closed")
            )
            now |= {
                channel: state for state, channel in sorted(states, reverse=True)
            }  # the worst stays
        except NotServedError as refusal:
            now = dict.fromkeys(grant.powers_dbm, (0, str(refusal)))
        return [
            ChannelLoss(
                channel=channel,
                granted_dbm=dbm,
                remaining_dbm=now[channel][0],
                reason=now[channel][1],
            )
            for channel, dbm in sorted(grant.powers_dbm.items())
            if now[channel][0] < dbm
        ]

    async def _announce(
        self, key: str, event: Event[Grant], version: int, losses: list[ChannelLoss]
    ) -> None:
        identity = event.envelope.id, [(loss.channel, loss.remaining_dbm) for loss in losses]
        grant = event.message
        change = ChangedGrant(
            id=digest(repr(identity).encode()).hex()[:24],
            fcc_id=grant.fcc_id,
            serial=grant.serial,
            account=grant.account,
            data_version=version,
            losses=losses,
        )
        await self.surroundings.bus.send(
            [seal(CHANGED_GRANTS, key, change, self.surroundings.clock())]
        )
