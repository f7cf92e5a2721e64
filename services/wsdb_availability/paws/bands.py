"""A verdict's spectrum, written out for a reply and for the record of a grant.

Devices far apart share runs of open channels, so each run is written once. They can then be joined
as bytes, since protobuf reads messages that follow one another as one.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

import msgspec

from wsdb_events.v1.spectrum_pb2 import Grant, SpectrumRange
from wsdb_paws.spectrum import PowerRange, best_of, profiles, within
from wsdb_rules.channels import DUPLEX_GAP_HZ, edges_hz
from wsdb_rules.devices import DeviceClass
from wsdb_rules.levels import CHANNEL_COUNT, bonded_grants, duplex_gap_dbm, powers_dbm
from wsdb_rules.narrowband import slot_runs
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.memo import Memo

BANDS_IN_MEMORY = 20_000  # about 2 kB each
RUNS_IN_MEMORY = 60_000  # about 1 kB each
MOST_CAPABILITIES_KEPT = 4

Powers = Mapping[int, float]
Capabilities = tuple[tuple[float, float], ...]

_OPEN_RUN = re.compile(rb"[^\0]+")


class Band(msgspec.Struct, frozen=True, gc=False):
    profiles: msgspec.Raw
    ranges_record: bytes
    """A serialized Grant that has only its ranges; empty if there are none."""
    powers_record: bytes


class Bands:
    def __init__(self, rules: RuleSet) -> None:
        self._rules = rules
        self._known = Memo[tuple[object, ...], Band](BANDS_IN_MEMORY)
        self._of_run = lru_cache(RUNS_IN_MEMORY)(self._of_levels)

    def whole(
        self,
        levels: bytes,
        device_class: DeviceClass,
        is_portable: bool,
        capabilities: Capabilities,
    ) -> Band:
        if len(capabilities) > MOST_CAPABILITIES_KEPT:
            return self._of_levels(0, levels, device_class, is_portable, capabilities)
        if (
            band := self._known.get(key := (levels, device_class, is_portable, capabilities))
        ) is None:
            runs = [
                self._of_run(run.start(), run[0], *key[1:]) for run in _OPEN_RUN.finditer(levels)
            ]
            joined = b",".join(
                [memoryview(run.profiles)[1:-1] for run in runs if run.ranges_record]
            )
            band = Band(
                msgspec.Raw(b"[%b]" % joined),
                b"".join([run.ranges_record for run in runs]),
                b"".join([run.powers_record for run in runs]),
            )
            self._known.put(key, band)
        return band

    def _of_levels(
        self,
        first_channel: int,
        some_levels: bytes,
        device_class: DeviceClass,
        is_portable: bool,
        capabilities: Capabilities,
    ) -> Band:
        levels = (bytes(first_channel) + some_levels).ljust(CHANNEL_COUNT, b"\0")
        spans = [
            PowerRange(g.start_hz, g.stop_hz, g.max_eirp_dbm)
            for g in bonded_grants(self._rules, levels)
        ]
        if gap_dbm := duplex_gap_dbm(self._rules, levels):
            spans.append(PowerRange(*DUPLEX_GAP_HZ, gap_dbm))
        return self.of(
            self.powers(levels, device_class, is_portable), device_class, capabilities, spans
        )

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
            ranges = best_of(
                [*(PowerRange(*edges_hz(c), dbm) for c, dbm in powers.items()), *spans]
            )
        if capabilities:
            ranges = within(ranges, capabilities)
            powers = {c: dbm for c, dbm in powers.items() if within(ranges, [edges_hz(c)])}
        return Band(
            msgspec.Raw(msgspec.json.encode(profiles(ranges))),
            Grant(ranges=range_messages(ranges)).SerializeToString(),
            Grant(powers_dbm=powers).SerializeToString(),
        )


def range_messages(ranges: Iterable[PowerRange]) -> list[SpectrumRange]:
    return [SpectrumRange(start_hz=a, stop_hz=b, eirp_dbm=dbm) for a, b, dbm in ranges]
