"""The six methods."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from wsdb_availability.answers import Answers
from wsdb_availability.assessor import NotServedError, check_covered
from wsdb_availability.changed_grants import grant_for
from wsdb_availability.paws.admission import Admission
from wsdb_availability.paws.offers import Offers
from wsdb_availability.paws.specs import ruleset_info, spectrum_spec
from wsdb_availability.protection import Snapshot
from wsdb_events.v1.spectrum_pb2 import SpectrumRange, SpectrumUse
from wsdb_geo.earth import Position
from wsdb_paws import requests
from wsdb_paws.errors import ErrorCode, PawsError, truncated
from wsdb_paws.fields import Fields
from wsdb_paws.parameters import Location, read_descriptor
from wsdb_paws.rpc import Json
from wsdb_paws.spectrum import PowerRange, timestamp
from wsdb_runtime.certified import not_certified
from wsdb_runtime.clock import Clock
from wsdb_runtime.events import seal
from wsdb_runtime.publisher import Publisher
from wsdb_runtime.roles import Principal
from wsdb_runtime.topics import GRANTS, USAGE, account_key


@dataclass(frozen=True)
class Methods:
    answers: Answers
    admission: Admission
    offers: Offers
    publisher: Publisher
    clock: Clock

    async def result(self, caller: Principal, request: requests.Request) -> Json:
        match request:
            case requests.InitRequest() | requests.RegistrationRequest():
                return await self._greet(caller, request)
            case requests.SpectrumRequest():
                return await self._get_spectrum(caller, request)
            case requests.UseNotification():
                return await self._note_use(caller, request)
            case requests.VerificationRequest():
                return await self._verify(request)

    async def _greet(
        self, caller: Principal, request: requests.InitRequest | requests.RegistrationRequest
    ) -> Json:
        """Only a fixed device has anything to register; for any other, `register` is `init`."""
        descriptor, location = request.descriptor, request.location
        await self.admission.check_certified(descriptor)
        check_covered(snapshot := self.answers.snapshot(), Position(location.lat, location.lon))
        if isinstance(request, requests.RegistrationRequest) and request.owner and request.antenna:
            await self.admission.registrar.register(
                snapshot, caller, descriptor, location, request.antenna, request.owner
            )
        return {"rulesetInfos": [ruleset_info(self.answers.rules, descriptor)]}

    async def _get_spectrum(self, caller: Principal, request: requests.SpectrumRequest) -> Json:
        master = request.master
        await self.admission.check_certified(
            request.descriptor, master.descriptor if master else None
        )
        if request.owner and len(request.locations) > 1:
            raise PawsError(ErrorCode.INVALID_VALUE, "locations: a device registers at one place")
        snapshot, now = self.answers.snapshot(), self.clock().replace(microsecond=0)
        head: Json = {"timestamp": timestamp(now), "deviceDesc": request.descriptor.json}
        head["wsdbDataVersion"] = snapshot.version
        if snapshot.is_stale(self.answers.rules, now):
            head["wsdbStale"] = True

        located, refusals = [], []
        for place, location in enumerate(
            request.locations or ([master.location] if master else [])
        ):
            try:
                spec = await self._spec(snapshot, caller, request, location, place, now)
                located.append({"location": location.json, "spectrumSpecs": [spec]})
            except NotServedError as refusal:
                refusals.append(refusal)
        if not located:
            raise refusals[0]
        if request.is_batch:
            return head | {"geoSpectrumSpecs": located}
        return head | {"spectrumSpecs": located[0]["spectrumSpecs"]}

    async def _spec(
        self,
        snapshot: Snapshot,
        caller: Principal,
        request: requests.SpectrumRequest,
        location: Location,
        place: int,
        now: datetime,
    ) -> Json:
        descriptor = request.descriptor
        admitted = await self.admission.admit(snapshot, caller, request, location)
        outlook = await self.answers.outlook(snapshot, admitted.query, now)
        offer = self.offers.offer(request, admitted, outlook)

        grant = grant_for(admitted.query)
        grant.fcc_id = descriptor.fcc_id
        grant.serial = descriptor.serial
        grant.account = admitted.account
        grant.data_version, grant.neighbourhood = snapshot.version, outlook.neighbourhood
        grant.ranges.extend(_messages(offer.periods[0].ranges))
        grant.powers_dbm.update(offer.steady_powers_dbm())
        key = account_key(grant.account, grant.fcc_id, grant.serial)
        self.publisher.publish(seal(GRANTS, f"{key}\t{place}" if place else key, grant, now))
        return spectrum_spec(self.answers.rules, descriptor, outlook.assessments[0][1], offer, now)

    async def _note_use(self, caller: Principal, request: requests.UseNotification) -> Json:
        descriptor, master = request.descriptor, request.master
        await self.admission.check_certified(descriptor, master.descriptor if master else None)
        self.admission.registrar.check_account(caller, descriptor)
        use = SpectrumUse(
            fcc_id=descriptor.fcc_id,
            serial=descriptor.serial,
            account=caller.account,
            ranges=_messages(request.ranges),
        )
        self.publisher.publish(
            seal(USAGE, account_key(use.account, use.fcc_id, use.serial), use, self.clock())
        )
        return {}

    async def _verify(self, request: requests.VerificationRequest) -> Json:
        await self.admission.check_certified(request.master_descriptor)
        fcc_ids, faults = {}, {}
        for index, json in enumerate(request.descriptors):
            # 15.713(h): a Mode I device need give nothing but its FCC ID.
            fields = Fields({"serialNumber": "none"} | json)
            try:
                descriptor = read_descriptor(fields, needs_type=False)
                fields.finish()
                fcc_ids[index] = descriptor.fcc_id
                if reason := self.offers.orders.why_barred(descriptor):
                    faults[index] = reason
            except PawsError as error:
                faults[index] = str(error)
        uncertified = await self.admission.certified.uncertified(set(fcc_ids.values()))
        faults = {
            i: not_certified(each) for i, each in fcc_ids.items() if each in uncertified
        } | faults
        validities = [
            {"deviceDesc": json, "isValid": index not in faults}
            | ({"reason": truncated(faults[index])} if index in faults else {})
            for index, json in enumerate(request.descriptors)
        ]
        return {"deviceValidities": validities}


def _messages(ranges: Iterable[PowerRange]) -> list[SpectrumRange]:
    return [SpectrumRange(start_hz=a, stop_hz=b, eirp_dbm=dbm) for a, b, dbm in ranges]
