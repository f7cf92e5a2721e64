"""Knows a poll that was answered before, and whether that answer still holds.

Nothing is invalidated: every premise of the first answer is checked again for each poll. Answers
that change with time, or rest on a plan, a fence or a master, are never kept.
"""

import hashlib
from datetime import datetime
from typing import Literal

import msgspec

from wsdb_availability.answers import fingerprint
from wsdb_availability.changed_grants import query_of
from wsdb_availability.devices import DeviceReplica
from wsdb_availability.index import cell_of
from wsdb_availability.paws.bands import MOST_CAPABILITIES_KEPT, Band
from wsdb_availability.paws.offers import Offer, Offers
from wsdb_availability.paws.specs import Addressee
from wsdb_availability.protection import Snapshot
from wsdb_availability.queries import Query
from wsdb_availability.verdicts import Verdict
from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_paws.parameters import RULESET_IDS, DeviceType
from wsdb_paws.requests import SpectrumRequest
from wsdb_rules.devices import DeviceClass
from wsdb_rules.separation import excess_uncertainty_km
from wsdb_runtime.certified import CertifiedReplica
from wsdb_runtime.memo import Memo, packed

POLLS_IN_MEMORY = 1_000_000  # about 350 bytes each


class Poll(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    """A lone getSpectrum, with its parameters unread."""

    method: Literal["spectrum.paws.getSpectrum"]
    params: msgspec.Raw
    id: str | int | None = None
    jsonrpc: Literal["2.0"] = "2.0"

    def name(self, key: str) -> int:
        """The key is part of it, so an answer is kept for the caller who got it."""
        text = b"%d:%b%b" % (len(key), key.encode(), self.params)
        return int.from_bytes(hashlib.blake2b(text, digest_size=15).digest())

    def descriptor_json(self) -> bytes:
        return msgspec.json.format(_read_echoed(self.params).descriptor, indent=-1)


class _Echoed(msgspec.Struct, gc=False):
    descriptor: msgspec.Raw = msgspec.field(name="deviceDesc")


class Kept(msgspec.Struct, array_like=True, gc=False):
    account: str
    fcc_id: str
    serial: str
    grant: bytes
    """Without its data version and its spectrum."""
    levels: bytes
    device_class: DeviceClass
    capabilities: tuple[tuple[float, float], ...]
    warnings: tuple[str, ...]
    ruleset_number: int
    cell: tuple[int, int]
    surroundings_stamp: int
    registration_stamp: int | None
    """None for a portable device."""

    @property
    def addressee(self) -> Addressee:
        is_fixed = self.registration_stamp is not None
        is_narrowband = self.device_class is DeviceClass.NARROWBAND
        return Addressee(RULESET_IDS[self.ruleset_number], is_fixed, is_narrowband)


_read_poll, _read_echoed = msgspec.json.Decoder(Poll).decode, msgspec.json.Decoder(_Echoed).decode
_unpack = msgspec.msgpack.Decoder(Kept).decode


def poll_in(body: bytes) -> Poll | None:
    try:
        return _read_poll(body)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        return None


class Repeats:
    def __init__(self, certified: CertifiedReplica, devices: DeviceReplica, offers: Offers) -> None:
        self._certified, self._devices, self._offers = certified, devices, offers
        self._kept = Memo[int, bytes](POLLS_IN_MEMORY)

    def recall(self, name: int) -> Kept | None:
        return _unpack(stored) if (stored := self._kept.get(name)) else None

    def stamp_for(self, request: SpectrumRequest) -> int | None:
        descriptor = request.descriptor
        is_fixed = descriptor.device_type is DeviceType.FIXED
        return self._devices.stamp(descriptor.fcc_id, descriptor.serial) if is_fixed else None

    def keep(
        self,
        name: int,
        request: SpectrumRequest,
        stamp: int | None,
        query: Query,
        grant: Grant,
        verdict: Verdict,
        offer: Offer,
    ) -> None:
        """`stamp` is from before the poll was answered, which may itself have registered."""
        if request.master or query.fence or verdict.needs_notice or offer.reason:
            return
        if len(request.capabilities) <= MOST_CAPABILITIES_KEPT and stamp == self.stamp_for(request):
            excess_km = excess_uncertainty_km(self._offers.rules, query.uncertainty_m)
            kept = Kept(
                grant.account,
                request.descriptor.fcc_id,
                request.descriptor.serial,
                grant.SerializeToString(),
                verdict.levels,
                query.device_class,
                request.capabilities,
                verdict.warnings,
                RULESET_IDS.index(request.descriptor.ruleset_id),
                cell_of(query.position, excess_km),
                hash(grant.neighbourhood),
                stamp,
            )
            self._kept.put(name, packed(kept))

    def band_if_unchanged(self, kept: Kept, snapshot: Snapshot, now: datetime) -> Band | None:
        offers, fcc_id, serial, stamp = (
            self._offers,
            kept.fcc_id,
            kept.serial,
            kept.registration_stamp,
        )
        if (near := snapshot.index.in_cell(kept.cell)).timed:
            query = query_of(Grant.FromString(kept.grant))
            excess_km = excess_uncertainty_km(offers.rules, query.uncertainty_m)
            near = snapshot.index.around(query.position, excess_km)
        if (
            near.timed
            or hash(fingerprint(snapshot, near)) != kept.surroundings_stamp
            or fcc_id not in self._certified
            or (stamp is not None and stamp != self._devices.stamp(fcc_id, serial))
            or offers.orders.why_barred(fcc_id, serial)
            or offers.budgets.spent(kept.account, fcc_id, serial, now)
        ):
            return None
        return offers.bands.whole(kept.levels, kept.device_class, stamp is None, kept.capabilities)
