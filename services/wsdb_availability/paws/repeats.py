"""Knows a poll that was answered before, and whether that answer still holds.

Nothing is invalidated: every premise of the first answer is checked again for each poll. Answers
that change with time, or rest on a plan, a fence or a master, are never kept.
"""

import hashlib
from datetime import datetime
from typing import Literal

import msgspec

from wsdb_availability.answers import fingerprint
from wsdb_availability.devices import DeviceReplica
from wsdb_availability.paws.bands import MOST_CAPABILITIES_KEPT
from wsdb_availability.paws.offers import Offer, Offers
from wsdb_availability.paws.specs import Addressee
from wsdb_availability.protection import Snapshot
from wsdb_availability.verdicts import Verdict
from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_geo.earth import Position
from wsdb_paws.parameters import RULESET_IDS, DeviceType
from wsdb_paws.requests import SpectrumRequest
from wsdb_rules.devices import DeviceClass
from wsdb_rules.levels import CHANNEL_COUNT
from wsdb_rules.separation import excess_uncertainty_km
from wsdb_runtime.certified import CertifiedReplica
from wsdb_runtime.memo import Memo
from wsdb_runtime.metrics import CACHE_LOOKUPS

POLLS_IN_MEMORY = 1_000_000  # about 320 bytes each


class Poll(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    """A lone getSpectrum, with its parameters unread."""

    method: Literal["spectrum.paws.getSpectrum"]
    params: msgspec.Raw
    id: str | int | None = None
    jsonrpc: Literal["2.0"] = "2.0"

    def name(self, key: str) -> int:
        """The key is part of it, so an answer is kept for the caller who got it."""
        hashed = hashlib.blake2b(b"%d:%b" % (len(key), key.encode()), digest_size=15)
        hashed.update(self.params)
        return int.from_bytes(hashed.digest())

    def descriptor_json(self) -> msgspec.Raw:
        return msgspec.Raw(msgspec.json.format(_read_echoed(self.params).descriptor, indent=-1))


class _Echoed(msgspec.Struct, gc=False):
    descriptor: msgspec.Raw = msgspec.field(name="deviceDesc")


class _Kept(msgspec.Struct, array_like=True, gc=False):
    grant: bytes
    """Without its spectrum, which the levels give."""
    levels: bytes
    capabilities: tuple[tuple[float, float], ...]
    warnings: tuple[str, ...]
    ruleset_number: int
    registration_stamp: int | None
    """None for a portable device."""


_read_poll, _read_echoed = (msgspec.json.Decoder(Poll).decode, msgspec.json.Decoder(_Echoed).decode)
_unpack, _pack = msgspec.msgpack.Decoder(_Kept).decode, msgspec.msgpack.Encoder().encode
_CLASSES = {each.value: each for each in DeviceClass}
_HITS, _MISSES = CACHE_LOOKUPS.labels("local"), CACHE_LOOKUPS.labels("miss")


def poll_in(body: bytes) -> Poll | None:
    try:
        return _read_poll(body)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError):
        return None


class Repeats:
    def __init__(self, certified: CertifiedReplica, devices: DeviceReplica, offers: Offers) -> None:
        self._certified, self._devices, self._offers = certified, devices, offers
        self._kept = Memo[int, bytes](POLLS_IN_MEMORY)

    def knows(self, name: int) -> bool:
        return self._kept.get(name) is not None

    def stamp_for(self, request: SpectrumRequest) -> int | None:
        descriptor = request.descriptor
        is_fixed = descriptor.device_type is DeviceType.FIXED
        return self._devices.stamp(descriptor.fcc_id, descriptor.serial) if is_fixed else None

    def keep(
        self,
        name: int,
        request: SpectrumRequest,
        stamp: int | None,
        grant: Grant,
        verdict: Verdict,
        offer: Offer,
    ) -> None:
        """`stamp` is from before the poll was answered, which may itself have registered."""
        _MISSES.inc()
        if (
            request.master
            or grant.fence
            or verdict.needs_notice
            or offer.reason
            or offer.periods[1:]
        ):
            return
        if len(request.capabilities) <= MOST_CAPABILITIES_KEPT and stamp == self.stamp_for(request):
            kept = _Kept(
                grant.SerializeToString(),
                verdict.levels.rstrip(b"\0"),
                request.capabilities,
                verdict.warnings,
                RULESET_IDS.index(request.descriptor.ruleset_id),
                stamp,
            )
            self._kept.put(name, _pack(kept))

    def find(
        self, name: int, snapshot: Snapshot, now: datetime
    ) -> tuple[Addressee, Grant, Offer] | None:
        if (packed := self._kept.get(name)) is None:
            return None
        kept, offers = _unpack(packed), self._offers
        grant, is_fixed = Grant.FromString(kept.grant), kept.registration_stamp is not None
        fcc_id, serial, site = grant.fcc_id, grant.serial, grant.site
        position = Position(site.lat, site.lon)
        near = snapshot.index.around(
            position, excess_uncertainty_km(offers.rules, grant.uncertainty_m)
        )
        if (
            near.timed
            or fingerprint(snapshot, near) != grant.neighbourhood
            or not snapshot.coverage.covers(position)
            or fcc_id not in self._certified
            or (is_fixed and self._devices.stamp(fcc_id, serial) != kept.registration_stamp)
            or offers.orders.why_barred(fcc_id, serial)
            or offers.budgets.over_until(grant.account, fcc_id, serial, now)
        ):
            return None
        _HITS.inc()
        levels = kept.levels.ljust(CHANNEL_COUNT, b"\0")
        device_class, ruleset_id = _CLASSES[grant.device_class], RULESET_IDS[kept.ruleset_number]
        band = offers.bands.whole(levels, device_class, not is_fixed, kept.capabilities)
        to = Addressee(ruleset_id, is_fixed, device_class is DeviceClass.NARROWBAND)
        return to, grant, Offer([(now, band)], kept.warnings)
