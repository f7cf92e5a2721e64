"""A verdict's spectrum, written out for a reply and for the record of a grant.

Many devices get the same channels, and all get the same few ranges, so both are written once.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

import msgspec

from wsdb_events.v1.spectrum_pb2 import Grant, SpectrumRange
from wsdb_paws.spectrum import PowerRange, best_of, profiles_json, within
from wsdb_rules.channels import DUPLEX_GAP_HZ, edges_hz
from wsdb_rules.devices import DeviceClass
from wsdb_rules.levels import bonded_grants, duplex_gap_dbm, powers_dbm
from wsdb_rules.narrowband import slot_runs
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.memo import Memo

BANDS_IN_MEMORY = 60_000  # about 2 kB each
PIECES_IN_MEMORY = 20_000
MOST_CAPABILITIES_KEPT = 4

Powers = Mapping[int, float]
Capabilities = Sequence[tuple[float, float]]


class Band(msgspec.Struct, frozen=True, gc=False):
    profiles: msgspec.Raw
    ranges_record: bytes
    """A serialized Grant that has only its ranges; empty if there are none."""
    powers_record: bytes


class Bands:
    def __init__(self, rules: RuleSet) -> None:
        self._rules = rules
        self._known = Memo[tuple[object, ...], Band](BANDS_IN_MEMORY)

    def whole(
        self,
        levels: bytes,
        device_class: DeviceClass,
        is_portable: bool,
        capabilities: Capabilities,
    ) -> Band:
        key = levels, device_class, is_portable, *capabilities
        if band := self._known.get(key):
            return band
        powers = self.powers(levels, device_class, is_portable)
        spans = [
            PowerRange(g.start_hz, g.stop_hz, g.max_eirp_dbm)
            for g in bonded_grants(self._rules, levels)
        ]
        if gap_dbm := duplex_gap_dbm(self._rules, levels):
            spans.append(PowerRange(*DUPLEX_GAP_HZ, gap_dbm))
        band = self.of(powers, device_class, capabilities, spans)
        if len(capabilities) <= MOST_CAPABILITIES_KEPT:
            self._known.put(key, band)
        return band

    def powers(
        self, levels: bytes, device_class: DeviceClass, is_portable: bool
    ) -> dict[int, float]:
        lowest = self._rules.spectrum.lowest_portable_channel if is_portable else 0
        return powers_dbm(self._rules, device_class, bytes(lowest) + levels[lowest:])

    def of(
        self,
        powers: Powers,
        device_class: DeviceClass,
        capabilities: Capabilities,
        spans: Sequence[PowerRange] = (),
    ) -> Band:
        if device_class is DeviceClass.NARROWBAND:
            dbm = self._rules.narrowband.eirp_dbm
            ranges = [
                PowerRange(r.start_hz, r.stop_hz, dbm) for r in slot_runs(self._rules, powers)
            ]
        else:
            ranges = best_of([*map(_channel_range, powers.items()), *spans])
        if capabilities:
            ranges = within(ranges, capabilities)
            powers = {c: dbm for c, dbm in powers.items() if within(ranges, [edges_hz(c)])}
        ranges_record = b"".join(map(_range_record, ranges))
        return Band(profiles_json(ranges), ranges_record, powers_record(powers))


def powers_record(powers: Powers) -> bytes:
    """Protobuf reads messages that follow one another as one."""
    return b"".join(map(_power_record, powers.items()))


def range_messages(ranges: Iterable[PowerRange]) -> list[SpectrumRange]:
    return [SpectrumRange(start_hz=a, stop_hz=b, eirp_dbm=dbm) for a, b, dbm in ranges]


@lru_cache(PIECES_IN_MEMORY)
def _channel_range(power: tuple[int, float]) -> PowerRange:
    return PowerRange(*edges_hz(power[0]), power[1])


@lru_cache(PIECES_IN_MEMORY)
def _range_record(one: PowerRange) -> bytes:
    return Grant(ranges=range_messages([one])).SerializeToString()


@lru_cache(PIECES_IN_MEMORY)
def _power_record(power: tuple[int, float]) -> bytes:
    return Grant(powers_dbm=dict([power])).SerializeToString()
