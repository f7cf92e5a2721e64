"""getSpectrum and getSpectrumBatch."""

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache

import msgspec

from wsdb_availability.answers import Answers
from wsdb_availability.assessor import NotServedError
from wsdb_availability.changed_grants import grant_for
from wsdb_availability.paws.admission import Admission
from wsdb_availability.paws.bands import Band
from wsdb_availability.paws.offers import Offer, Offers
from wsdb_availability.paws.rechecks import Rechecks
from wsdb_availability.paws.repeats import Kept, Poll, Repeats
from wsdb_availability.paws.specs import Addressee, addressee_of, spectrum_spec
from wsdb_availability.protection import Snapshot
from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_paws.errors import ErrorCode, PawsError
from wsdb_paws.parameters import Location
from wsdb_paws.requests import SpectrumRequest
from wsdb_paws.rpc import Json, Method, success
from wsdb_paws.spectrum import timestamp
from wsdb_runtime.clock import Clock
from wsdb_runtime.memo import Memo
from wsdb_runtime.metrics import CACHE_LOOKUPS
from wsdb_runtime.publisher import Publisher
from wsdb_runtime.roles import Principal
from wsdb_runtime.topics import GRANTS, account_key
from wsdb_runtime.waiting import give_way

FORMS_IN_MEMORY = 2000

_BLANK = msgspec.Raw(b"\0b")  # no encoded text holds a NUL
_HITS, _MISSES = CACHE_LOOKUPS.labels("local"), CACHE_LOOKUPS.labels("miss")


@dataclass(frozen=True)
class Polls:
    answers: Answers
    admission: Admission
    offers: Offers
    repeats: Repeats
    rechecks: Rechecks
    publisher: Publisher
    clock: Clock
    notes: Callable[[], Json]
    """What every result ends with."""
    _forms: Memo[Hashable, tuple[bytes, int]] = field(default_factory=lambda: Memo(FORMS_IN_MEMORY))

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
                await give_way()  # so that a batch holds up nobody else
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

    def repeated(self, poll: Poll, kept: Kept) -> bytes | None:
        """The whole reply that `result` would lead to, if this poll's last answer still holds."""
        snapshot, now = self.answers.snapshot(), self.clock().replace(microsecond=0)
        if (band := self.repeats.band_if_unchanged(kept, snapshot, now)) is None:
            return None
        _HITS.inc()
        record = kept.grant + band.ranges_record + band.powers_record
        self._record(account_key(kept.account, kept.fcc_id, kept.serial), record, snapshot, now)
        share = self.rechecks.share_of_interval(kept.account, now.timestamp())
        form, interval_s = self._form(snapshot, now, kept.addressee, kept.warnings)
        call_id, polling_s = msgspec.json.encode(poll.id), math.ceil(share * interval_s)
        return form % (call_id, poll.descriptor_json(), polling_s, band.profiles)

    def _form(
        self, snapshot: Snapshot, now: datetime, to: Addressee, warnings: tuple[str, ...]
    ) -> tuple[bytes, int]:
        """A reply with blanks for all that differs between devices in the same second."""
        key = now, snapshot.version, snapshot.stations_checked_at, to, warnings
        if (form := self._forms.get(key)) is None:
            offer = Offer([(now, Band(_BLANK, b"", b""))], warnings)
            spec = spectrum_spec(self.answers.rules, to, offer)
            info = spec["rulesetInfo"]
            interval_s, info["maxPollingSecs"] = info["maxPollingSecs"], msgspec.Raw(b"\0d")
            result = self._head(snapshot, now, _BLANK) | {"spectrumSpecs": [spec]} | self.notes()
            text = msgspec.json.encode(success(_BLANK, Method.GET_SPECTRUM, result))
            self._forms.put(
                key, form := (text.replace(b"%", b"%%").replace(b"\0", b"%"), interval_s)
            )
        return form

    def _head(self, snapshot: Snapshot, now: datetime, descriptor: object) -> Json:
        head = {
            "timestamp": timestamp(now),
            "deviceDesc": descriptor,
            "wsdbDataVersion": snapshot.version,
            "wsdbTerrain": self.answers.assessor.terrain.digest,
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
            _MISSES.inc()
            verdict = outlook.verdicts[0][1]
            self.repeats.keep(name, request, stamp, admitted.query, grant, verdict, offer)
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
