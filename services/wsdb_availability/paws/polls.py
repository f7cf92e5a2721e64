"""getSpectrum and getSpectrumBatch."""

import asyncio
from dataclasses import dataclass
from datetime import datetime

from wsdb_availability.answers import Answers
from wsdb_availability.assessor import NotServedError
from wsdb_availability.changed_grants import grant_for
from wsdb_availability.paws.admission import Admission
from wsdb_availability.paws.offers import Offer, Offers
from wsdb_availability.paws.rechecks import Rechecks
from wsdb_availability.paws.repeats import Poll, Repeats
from wsdb_availability.paws.specs import Addressee, addressee_of, spectrum_spec
from wsdb_availability.protection import Snapshot
from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_paws.errors import ErrorCode, PawsError
from wsdb_paws.parameters import Location
from wsdb_paws.requests import SpectrumRequest
from wsdb_paws.rpc import Json
from wsdb_paws.spectrum import timestamp
from wsdb_runtime.clock import Clock
from wsdb_runtime.events import seal_serialized
from wsdb_runtime.publisher import Publisher
from wsdb_runtime.roles import Principal
from wsdb_runtime.topics import GRANTS, account_key


@dataclass(frozen=True)
class Polls:
    answers: Answers
    admission: Admission
    offers: Offers
    repeats: Repeats
    rechecks: Rechecks
    publisher: Publisher
    clock: Clock

    async def result(self, caller: Principal, request: SpectrumRequest, name: int | None) -> Json:
        """With a name, the answer may be kept under it."""
        master = request.master
        await self.admission.check_certified(
            request.descriptor, master.descriptor if master else None
        )
        if request.owner and len(request.locations) > 1:
            raise PawsError(ErrorCode.INVALID_VALUE, "locations: a device registers at one place")
        snapshot, now = self.answers.snapshot(), self.clock().replace(microsecond=0)
        result, located, refusals = self._head(snapshot, now, request.descriptor.json), [], []
        for place, location in enumerate(
            request.locations or ([master.location] if master else [])
        ):
            if place:
                await asyncio.sleep(0)  # so that a batch holds up nobody else
            try:
                spec = await self._spec(snapshot, caller, request, location, place, now, name)
                located.append({"location": location.json, "spectrumSpecs": [spec]})
            except NotServedError as refusal:
                refusals.append(refusal)
        if not located:
            raise refusals[0]
        if request.is_batch:
            return result | {"geoSpectrumSpecs": located}
        return result | {"spectrumSpecs": located[0]["spectrumSpecs"]}

    def repeated(self, poll: Poll, name: int) -> Json | None:
        """What `result` would give, if this poll's last answer still holds."""
        snapshot, now = self.answers.snapshot(), self.clock().replace(microsecond=0)
        if (repeat := self.repeats.find(name, snapshot, now)) is None:
            return None
        result = self._head(snapshot, now, poll.descriptor_json())
        result["spectrumSpecs"] = [self._give(snapshot, *repeat)]
        return result

    def _head(self, snapshot: Snapshot, now: datetime, descriptor: object) -> Json:
        head = {
            "timestamp": timestamp(now),
            "deviceDesc": descriptor,
            "wsdbDataVersion": snapshot.version,
        }
        if snapshot.is_stale(self.answers.rules, now):
            head["wsdbStale"] = True
        return head

    async def _spec(
        self,
        snapshot: Snapshot,
        caller: Principal,
        request: SpectrumRequest,
        location: Location,
        place: int,
        now: datetime,
        name: int | None,
    ) -> Json:
        descriptor, stamp = request.descriptor, self.repeats.stamp_for(request)
        admitted = await self.admission.admit(snapshot, caller, request, location)
        outlook = await self.answers.outlook(snapshot, admitted.query, now)
        offer, grant = self.offers.offer(request, admitted, outlook), grant_for(admitted.query)
        grant.fcc_id, grant.serial = descriptor.fcc_id, descriptor.serial
        grant.account, grant.neighbourhood = admitted.account, outlook.neighbourhood
        if name is not None:
            self.repeats.keep(name, request, stamp, grant, outlook.verdicts[0][1], offer)
        return self._give(snapshot, addressee_of(descriptor), grant, offer, place)

    def _give(
        self, snapshot: Snapshot, to: Addressee, grant: Grant, offer: Offer, place: int = 0
    ) -> Json:
        now, account, grant.data_version = offer.periods[0][0], grant.account, snapshot.version
        key, record = account_key(account, grant.fcc_id, grant.serial), grant.SerializeToString()
        key = f"{key}\t{place}" if place else key
        self.publisher.publish(seal_serialized(GRANTS, key, record + offer.record(), now))
        share = 1 if place else self.rechecks.share_of_interval(account, now.timestamp())
        return spectrum_spec(self.answers.rules, to, offer, share)
