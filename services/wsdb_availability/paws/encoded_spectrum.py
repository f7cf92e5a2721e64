"""A device's spectrum, encoded for a reply and for the record of a grant.

Hardly two places have the same spectrum, but what is written for one channel depends only on its
own level and its two neighbours'. So those pieces are written once, and joined as bytes.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import msgspec

from wsdb_availability.paws.channel_pieces import ChannelPieces, Piece
from wsdb_events.channel_powers import pack_powers
from wsdb_events.v1.spectrum_pb2 import Grant, SpectrumRange
from wsdb_paws.spectrum import PowerRange, best_of, profiles, within
from wsdb_rules.channels import DUPLEX_GAP_HZ, edges_hz, peak_dbm_by_channel
from wsdb_rules.devices import DeviceClass
from wsdb_rules.levels import CHANNEL_COUNT, bonded_grants, duplex_gap_dbm, powers_dbm
from wsdb_rules.narrowband import slot_runs
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.storage.memo import Memo

TERMS_IN_MEMORY = 100  # each is a class of device with its capabilities, and takes up to 1 MB
MOST_CAPABILITIES_KEPT = 4

PowersDbm = Mapping[int, float]
Capabilities = tuple[tuple[float, float], ...]


class EncodedSpectrum(msgspec.Struct, frozen=True, gc=False):
    profiles: msgspec.Raw
    ranges_record: bytes
    """A serialized Grant that has only its ranges; empty if there are none."""
    powers_record: bytes
    """Likewise for its powers. Protobuf reads messages that follow one another as one."""
    channel_powers: bytes
    """As the grant log holds them."""


class _Terms(NamedTuple):
    device_class: DeviceClass
    is_portable: bool
    capabilities: Capabilities


class SpectrumEncoder:
    def __init__(self, rules: RuleSet) -> None:
        self._rules = rules
        self._pieces = Memo[tuple[DeviceClass, bool, Capabilities], ChannelPieces](TERMS_IN_MEMORY)
        self.from_levels(bytes(CHANNEL_COUNT), DeviceClass.FIXED, False, ())  # loads compiled code

    def from_levels(
        self,
        levels: bytes,
        device_class: DeviceClass,
        is_portable: bool,
        capabilities: Capabilities,
    ) -> EncodedSpectrum:
        """Whole channels, bonded runs and the duplex gap."""
        terms = device_class, is_portable, capabilities
        joined = None
        if len(capabilities) <= MOST_CAPABILITIES_KEPT:
            if (pieces := self._pieces.get(terms)) is None:
                write = partial(_piece, self._rules, _Terms(*terms))
                self._pieces.put(
                    terms, pieces := ChannelPieces(len(self._rules.power.steps_dbm), write)
                )
            joined = pieces.joined(levels)
        if joined is None:
            return _encoded(*_spectrum_of(self._rules, levels, _Terms(*terms)))
        text, ranges, powers, channel_powers = joined
        return EncodedSpectrum(msgspec.Raw(b"[%b]" % text[1:]), ranges, powers, channel_powers)

    def from_powers(
        self, powers: PowersDbm, device_class: DeviceClass, capabilities: Capabilities
    ) -> EncodedSpectrum:
        """Whole channels only."""
        return _encoded(*_with_ranges(self._rules, powers, device_class, capabilities))


def open_powers_dbm(
    rules: RuleSet, levels: bytes, device_class: DeviceClass, is_portable: bool
) -> dict[int, float]:
    lowest = rules.spectrum.lowest_portable_channel if is_portable else 0
    return powers_dbm(rules, device_class, bytes(lowest) + levels[lowest:])


def range_messages(ranges: Iterable[PowerRange]) -> list[SpectrumRange]:
    return [SpectrumRange(start_hz=a, stop_hz=b, eirp_dbm=dbm) for a, b, dbm in ranges]


def _piece(rules: RuleSet, terms: _Terms, channel: int, near: bytes) -> Piece:
    """A range's start goes with the channel that it starts in, and its stop likewise."""
    levels = (bytes(channel - 1) + near).ljust(CHANNEL_COUNT, b"\0")[:CHANNEL_COUNT]
    powers, ranges = _spectrum_of(rules, levels, terms)
    (low_hz, high_hz), text, record = edges_hz(channel), b"", b""
    starts_hz, stops_hz = {each.start_hz for each in ranges}, {each.stop_hz for each in ranges}
    for each in ranges:
        ((start, stop),) = profiles([each])
        whole = Grant(ranges=range_messages([each])).SerializeToString()
        # Each field is a double, so the start's bytes are the same whatever the stop is.
        end = SpectrumRange(stop_hz=each.stop_hz, eirp_dbm=each.eirp_dbm).SerializeToString()
        if low_hz <= each.start_hz < high_hz:
            text += (b"," if each.start_hz in stops_hz else b",[") + msgspec.json.encode(start)
            record += whole.removesuffix(end)
        if low_hz < each.stop_hz <= high_hz:
            text += b"," + msgspec.json.encode(stop) + b"]" * (each.stop_hz not in starts_hz)
            record += end
    whole_dbm, peak_dbm = (
        {channel: each[channel]} if channel in each else {}
        for each in (powers, peak_dbm_by_channel(ranges))
    )
    return text, record, _powers_record(whole_dbm), pack_powers(whole_dbm, peak_dbm)


def _spectrum_of(
    rules: RuleSet, levels: bytes, terms: _Terms
) -> tuple[PowersDbm, list[PowerRange]]:
    spans = [
        PowerRange(g.start_hz, g.stop_hz, g.max_eirp_dbm) for g in bonded_grants(rules, levels)
    ]
    if gap_dbm := duplex_gap_dbm(rules, levels):
        spans.append(PowerRange(*DUPLEX_GAP_HZ, gap_dbm))
    powers = open_powers_dbm(rules, levels, terms.device_class, terms.is_portable)
    return _with_ranges(rules, powers, terms.device_class, terms.capabilities, spans)


def _with_ranges(
    rules: RuleSet,
    powers: PowersDbm,
    device_class: DeviceClass,
    capabilities: Capabilities,
    spans: Sequence[PowerRange] = (),
) -> tuple[PowersDbm, list[PowerRange]]:
    """The powers and the ranges that they come to, both cut to what the device can use."""
    if device_class is DeviceClass.NARROWBAND:
        dbm = rules.narrowband.eirp_dbm
        ranges = [PowerRange(run.start_hz, run.stop_hz, dbm) for run in slot_runs(rules, powers)]
    else:
        ranges = best_of([*(PowerRange(*edges_hz(c), dbm) for c, dbm in powers.items()), *spans])
    if capabilities:
        ranges = within(ranges, capabilities)
        powers = {c: dbm for c, dbm in powers.items() if within(ranges, [edges_hz(c)])}
    return powers, ranges


def _encoded(powers: PowersDbm, ranges: list[PowerRange]) -> EncodedSpectrum:
    return EncodedSpectrum(
        msgspec.Raw(msgspec.json.encode(profiles(ranges))),
        Grant(ranges=range_messages(ranges)).SerializeToString(),
        _powers_record(powers),
        pack_powers(powers, peak_dbm_by_channel(ranges)),
    )


def _powers_record(powers: PowersDbm) -> bytes:
    return Grant(powers_dbm=powers).SerializeToString(deterministic=True)
