"""The six methods."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from wsdb_availability.answers import Answers
from wsdb_availability.assessor import NotServedError, check_covered
from wsdb_availability.paws.admission import Admission, not_certified
from wsdb_availability.paws.offers import offer, ruleset_info, spectrum_spec
from wsdb_availability.protection import Snapshot
from wsdb_events.v1 import protection_pb2
from wsdb_events.v1.spectrum_pb2 import Grant, SpectrumRange, SpectrumUse
from wsdb_geo.earth import Position
from wsdb_paws import requests
from wsdb_paws.errors import ErrorCode, PawsError, truncated
from wsdb_paws.fields import Fields
from wsdb_paws.parameters import Location, read_descriptor
from wsdb_paws.rpc import Json
from wsdb_paws.spectrum import PowerRange, timestamp
from wsdb_runtime.clock import Clock
from wsdb_runtime.events import seal
from wsdb_runtime.publisher import Publisher
from wsdb_runtime.roles import Principal
from wsdb_runtime.topics import GRANTS, USAGE, device_key


@dataclass(frozen=True)
class Methods:
    answers: Answers
    admission: Admission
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
        check_covered(self.answers.snapshot(), Position(location.lat, location.lon))
        if isinstance(request, requests.RegistrationRequest) and request.owner and request.antenna:
            await self.admission.register(
                caller, descriptor, location, request.antenna, request.owner
            )
        return {"rulesetInfos": [ruleset_info(self.answers.assessor.rules, descriptor)]}

    async def _get_spectrum(self, caller: Principal, request: requests.SpectrumRequest) -> Json:
        master = request.master
        await self.admission.check_certified(
            request.descriptor, master.descriptor if master else None
        )
        if request.owner and len(request.locations) > 1:
            raise PawsError(ErrorCode.INVALID_VALUE, "locations: a device registers at one place")
        snapshot, now = self.answers.snapshot(), self.clock()
        head: Json = {"timestamp": timestamp(now), "deviceDesc": request.descriptor.json}
        head["wsdbDataVersion"] = snapshot.version

        located, refusals = [], []
        for location in request.locations or ([master.location] if master else []):
            try:
                spec = await self._spec(snapshot, caller, request, location, now)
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
        now: datetime,
    ) -> Json:
        descriptor = request.descriptor
        query = await self.admission.query(snapshot, caller, request, location)
        offered = offer(await self.answers.assess(snapshot, query), request.capabilities)
        grant = Grant(
            fcc_id=descriptor.fcc_id,
            serial=descriptor.serial,
            account=caller.account,
            device_class=query.device_class,
            site=protection_pb2.Position(lat=query.position.lat, lon=query.position.lon),
            data_version=snapshot.version,
            ranges=_messages(offered.ranges),
        )
        self.publisher.publish(seal(GRANTS, device_key(grant.fcc_id, grant.serial), grant, now))
        return spectrum_spec(self.answers.assessor.rules, descriptor, offered, now)

    async def _note_use(self, caller: Principal, request: requests.UseNotification) -> Json:
        descriptor, master = request.descriptor, request.master
        await self.admission.check_certified(descriptor, master.descriptor if master else None)
        self.admission.check_account(caller, descriptor)
        use = SpectrumUse(
            fcc_id=descriptor.fcc_id,
            serial=descriptor.serial,
            account=caller.account,
            ranges=_messages(request.ranges),
        )
        self.publisher.publish(seal(USAGE, device_key(use.fcc_id, use.serial), use, self.clock()))
        return {}

    async def _verify(self, request: requests.VerificationRequest) -> Json:
        await self.admission.check_certified(request.master_descriptor)
        fcc_ids, faults = {}, {}
        for index, json in enumerate(request.descriptors):
            # 15.713(h): a Mode I device need give nothing but its FCC ID.
            fields = Fields({"serialNumber": "none"} | json)
            try:
                fcc_ids[index] = read_descriptor(fields, needs_type=False).fcc_id
                fields.finish()
            except PawsError as error:
                faults[index] = str(error)
        uncertified = await self.admission.directory.uncertified(set(fcc_ids.values()))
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
