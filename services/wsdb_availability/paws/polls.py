"""getSpectrum and getSpectrumBatch. Every poll takes this one path."""

from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

from wsdb_availability.answers import Answers
from wsdb_availability.coverage import NotServedError
from wsdb_availability.handlers.changed_grants import grant_for
from wsdb_availability.paws.admission import Admission
from wsdb_availability.paws.offers import Offers
from wsdb_availability.paws.rechecks import Rechecks
from wsdb_availability.paws.spectrum_specs import addressee_of, spectrum_spec
from wsdb_availability.replicas.protection import Snapshot
from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_paws.errors import ErrorCode, PawsError
from wsdb_paws.parameters import Location
from wsdb_paws.requests import SpectrumRequest
from wsdb_paws.rpc import Json
from wsdb_paws.spectrum import timestamp
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.clock import Clock
from wsdb_runtime.concurrency.waiting import give_way
from wsdb_runtime.messaging.publisher import Publisher
from wsdb_runtime.messaging.topics import GRANTS, account_key


@dataclass(frozen=True)
class Polls:
    answers: Answers
    admission: Admission
    offers: Offers
    rechecks: Rechecks
    publisher: Publisher
    clock: Clock

    async def result(self, caller: Principal, request: SpectrumRequest) -> Json:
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
                await give_way()  # so that a batch holds up nobody else
            try:
                spec = await self._spec(snapshot, caller, request, location, place, now)
                located.append({"location": location.json, "spectrumSpecs": [spec]})
            except NotServedError as refusal:
                refusals.append(refusal)
        if not located:
            raise refusals[0]
        if request.is_batch:
            return result | {"geoSpectrumSpecs": located}
        return result | {"spectrumSpecs": located[0]["spectrumSpecs"]}

    def _head(self, snapshot: Snapshot, now: datetime, descriptor: object) -> Json:
        head = {
            "timestamp": timestamp(now),
            "deviceDesc": descriptor,
            "wsdbDataVersion": snapshot.version,
            "wsdbTerrain": self.answers.terrain.digest,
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
    ) -> Json:
        descriptor = request.descriptor
        admitted = await self.admission.admit(snapshot, caller, request, location)
        outlook = await self.answers.outlook(snapshot, admitted.query, now)
        offer, grant = self.offers.offer(request, admitted, outlook), grant_for(admitted.query)
        grant.fcc_id, grant.serial = descriptor.fcc_id, descriptor.serial
        grant.account, grant.neighbourhood = admitted.account, outlook.fingerprint
        key = account_key(admitted.account, descriptor.fcc_id, descriptor.serial)
        record = grant.SerializeToString() + offer.record()
        self._record(f"{key}\t{place}" if place else key, record, snapshot, now)
        share = 1 if place else self.rechecks.share_of_interval(admitted.account, now.timestamp())
        return spectrum_spec(self.answers.rules, addressee_of(descriptor), offer, share)

    def _record(self, key: str, grant: bytes, snapshot: Snapshot, now: datetime) -> None:
        self.publisher.publish_serialized(
            GRANTS, key, grant + _version_record(snapshot.version), now
        )


@lru_cache(4)
def _version_record(number: int) -> bytes:
    return Grant(data_version=number).SerializeToString()
