"""getSpectrum and getSpectrumBatch. Every poll takes this one path."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

from wsdb_availability.paws.admission import Admission
from wsdb_availability.paws.grant_events import Granted, GrantEvents
from wsdb_availability.paws.offers import Offers
from wsdb_availability.paws.rechecks import Rechecks
from wsdb_availability.paws.spectrum_specs import spectrum_spec
from wsdb_paws.errors import ErrorCode, PawsError
from wsdb_paws.parameters import Location
from wsdb_paws.requests import SpectrumRequest
from wsdb_paws.rpc import Json
from wsdb_paws.spectrum import timestamp
from wsdb_protection.answers import Answers
from wsdb_protection.coverage import NotServedError
from wsdb_protection.replica import Snapshot
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.clock import Clock
from wsdb_runtime.concurrency.waiting import give_way


class _Second(NamedTuple):
    """What all the polls of one second share, while the data stays the same."""

    snapshot: Snapshot
    start: datetime
    end: datetime
    start_s: float
    head: Json
    """The members of a result that say when it was made, and from what."""


@dataclass
class Polls:
    answers: Answers
    admission: Admission
    offers: Offers
    rechecks: Rechecks
    events: GrantEvents
    clock: Clock
    _second: _Second | None = None

    async def result(self, caller: Principal, request: SpectrumRequest) -> Json:
        descriptor, master, locations = request.descriptor, request.master, request.locations
        await self.admission.check_certified(descriptor, master.descriptor if master else None)
        second = self._second_at(now := self.clock())
        result = {**second.head, "deviceDesc": descriptor.json}
        if request.is_batch:
            result["geoSpectrumSpecs"] = await self._located_specs(second, now, caller, request)
        else:
            location = master.location if master and not locations else locations[0]
            result["spectrumSpecs"] = [await self._spec(second, now, caller, request, location, 0)]
        return result

    async def _located_specs(
        self, second: _Second, now: datetime, caller: Principal, request: SpectrumRequest
    ) -> list[Json]:
        """A place that is not served is left out, unless all are."""
        if request.owner and len(request.locations) > 1:
            raise PawsError(ErrorCode.INVALID_VALUE, "locations: a device registers at one place")
        located, refusals = [], []
        for place, location in enumerate(request.locations):
            if place:
                await give_way()  # so that a batch holds up nobody else
            try:
                spec = await self._spec(second, now, caller, request, location, place)
                located.append({"location": location.json, "spectrumSpecs": [spec]})
            except NotServedError as refusal:
                refusals.append(refusal)
        if not located:
            raise refusals[0]
        return located

    async def _spec(
        self,
        second: _Second,
        now: datetime,
        caller: Principal,
        request: SpectrumRequest,
        location: Location,
        place: int,
    ) -> Json:
        snapshot, start, _, start_s, _ = second
        admitted = await self.admission.admit(snapshot, caller, request, location)
        outlook = await self.answers.outlook(snapshot, admitted.query, start)
        offer, descriptor = self.offers.offer(request, admitted, outlook), request.descriptor
        self.events.record(
            Granted(request, admitted, place, snapshot.version, outlook, offer, now.microsecond)
        )
        share = 1 if place else self.rechecks.share_of_interval(admitted.account, start_s)
        return spectrum_spec(self.answers.rules, descriptor, offer, share)

    def _second_at(self, now: datetime) -> _Second:
        snapshot, second = self.answers.snapshot(), self._second
        if second and second.snapshot is snapshot and second.start <= now < second.end:
            return second
        start = now.replace(microsecond=0)
        head = {
            "timestamp": timestamp(start),
            "deviceDesc": None,
            "wsdbDataVersion": snapshot.version,
            "wsdbTerrain": self.answers.terrain.digest,
        }
        if snapshot.is_stale(self.answers.rules, start):
            head["wsdbStale"] = True
        self._second = _Second(
            snapshot, start, start + timedelta(seconds=1), start.timestamp(), head
        )
        return self._second
