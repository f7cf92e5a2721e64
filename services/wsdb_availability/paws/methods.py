"""The six methods."""

from dataclasses import dataclass

from wsdb_availability.paws.admission import Admission
from wsdb_availability.paws.encoded_spectrum import range_messages
from wsdb_availability.paws.polls import Polls
from wsdb_availability.paws.spectrum_specs import ruleset_info
from wsdb_availability.replicas.orders import OrderReplica
from wsdb_events.v1.spectrum_pb2 import SpectrumUse
from wsdb_geo.earth import Position
from wsdb_paws import requests
from wsdb_paws.errors import PawsError, truncated
from wsdb_paws.fields import Fields
from wsdb_paws.parameters import read_descriptor
from wsdb_paws.rpc import Json
from wsdb_protection.answers import Answers
from wsdb_protection.coverage import check_covered
from wsdb_runtime.access.certified import not_certified
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.clock import Clock
from wsdb_runtime.concurrency.waiting import paced
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.publisher import Publisher
from wsdb_runtime.messaging.topics import USAGE, account_key


@dataclass(frozen=True)
class Methods:
    answers: Answers
    admission: Admission
    orders: OrderReplica
    publisher: Publisher
    clock: Clock
    polls: Polls

    async def result(self, caller: Principal, request: requests.Request) -> Json:
        if caller.radio:
            self.admission.check_bound(caller, request)
        match request:
            case requests.SpectrumRequest():
                return await self.polls.result(caller, request)
            case requests.InitRequest() | requests.RegistrationRequest():
                return await self._greet(caller, request)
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

    async def _note_use(self, caller: Principal, request: requests.UseNotification) -> Json:
        descriptor, master = request.descriptor, request.master
        await self.admission.check_certified(descriptor, master.descriptor if master else None)
        self.admission.registrar.check_account(caller, descriptor)
        use = SpectrumUse(
            fcc_id=descriptor.fcc_id,
            serial=descriptor.serial,
            account=caller.account,
            ranges=range_messages(request.ranges),
        )
        self.publisher.publish(
            seal(USAGE, account_key(use.account, use.fcc_id, use.serial), use, self.clock())
        )
        return {}

    async def _verify(self, request: requests.VerificationRequest) -> Json:
        await self.admission.check_certified(request.master_descriptor)
        fcc_ids, faults = {}, {}
        async for index, json in paced(enumerate(request.descriptors)):
            # RFC 7545 9.1.2.1 requires a serial number, without which an order could be evaded.
            fields = Fields(json)
            try:
                descriptor = read_descriptor(fields, needs_type=False)
                fields.finish()
                fcc_ids[index] = descriptor.fcc_id
                if reason := self.orders.why_barred(descriptor.fcc_id, descriptor.serial):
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
