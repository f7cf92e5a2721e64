"""A device's spectrum, encoded for a reply and for the record of a grant.

Devices far apart share runs of open channels, so each run is written once. They can then be joined
as bytes, since protobuf reads messages that follow one another as one.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import starmap

import msgspec

from wsdb_events.v1.spectrum_pb2 import Grant, SpectrumRange
from wsdb_paws.spectrum import PowerRange, best_of, profiles, within
from wsdb_rules.channels import DUPLEX_GAP_HZ, edges_hz
from wsdb_rules.devices import DeviceClass
from wsdb_rules.levels import CHANNEL_COUNT, bonded_grants, duplex_gap_dbm, powers_dbm
from wsdb_rules.narrowband import slot_runs
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.storage.memo import Memo

SPECTRA_IN_MEMORY = 20_000  # about 2 kB each
RUNS_IN_MEMORY = 100_000  # about 1 kB each
RECORDS_IN_MEMORY = 5000
MOST_CAPABILITIES_KEPT = 4

PowersDbm = Mapping[int, float]
Capabilities = tuple[tuple[float, float], ...]

_Terms = tuple[DeviceClass, bool, Capabilities]
_Run = tuple[bytes, bytes, bytes]
"""Its profiles after a comma, and its two records."""

_NO_RUN = b"", b"", b""
_OPEN_RUN = re.compile(rb"[^\0]+")


class EncodedSpectrum(msgspec.Struct, frozen=True, gc=False):
    profiles: msgspec.Raw
    ranges_record: bytes
    """A serialized Grant that has only its ranges; empty if there are none."""
    powers_record: bytes


class SpectrumEncoder:
    def __init__(self, rules: RuleSet) -> None:
        self._rules = rules
        self._known = Memo[tuple[bytes, _Terms], EncodedSpectrum](SPECTRA_IN_MEMORY)
        self._runs = Memo[tuple[int, bytes, _Terms], _Run](RUNS_IN_MEMORY)

    def whole(
        self,
        levels: bytes,
        device_class: DeviceClass,
        is_portable: bool,
        capabilities: Capabilities,
    ) -> EncodedSpectrum:
        terms = device_class, is_portable, capabilities
        if len(capabilities) > MOST_CAPABILITIES_KEPT:
            return self._of_levels(0, levels, *terms)
        if (spectrum := self._known.get((levels, terms))) is None:
            runs = [
                self._runs.get(key := (run.start(), run[0], terms)) or self._write_run(*key)
                for run in _OPEN_RUN.finditer(levels)
            ]
            joined, ranges, powers = map(b"".join, zip(_NO_RUN, *runs, strict=True))
            spectrum = EncodedSpectrum(msgspec.Raw(b"[%b]" % joined[1:]), ranges, powers)
            self._known.put((levels, terms), spectrum)
        return spectrum

    def _write_run(self, first_channel: int, levels: bytes, terms: _Terms) -> _Run:
        spectrum = self._of_levels(first_channel, levels, *terms)
        listed = b"," + bytes(spectrum.profiles)[1:-1] if spectrum.ranges_record else b""
        self._runs.put(
            (first_channel, levels, terms),
            run := (listed, spectrum.ranges_record, spectrum.powers_record),
        )
        return run

    def _of_levels(
        self,
        first_channel: int,
        some_levels: bytes,
        device_class: DeviceClass,
        is_portable: bool,
        capabilities: Capabilities,
    ) -> EncodedSpectrum:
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
        powers: PowersDbm,
        device_class: DeviceClass,
        capabilities: Capabilities,
        spans: Sequence[PowerRange] = (),
    ) -> EncodedSpectrum:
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
        return EncodedSpectrum(
            msgspec.Raw(msgspec.json.encode(profiles(ranges))),
            b"".join(map(_range_record, ranges)),
            b"".join(starmap(_power_record, powers.items())),
        )


def range_messages(ranges: Iterable[PowerRange]) -> list[SpectrumRange]:
    return [SpectrumRange(start_hz=a, stop_hz=b, eirp_dbm=dbm) for a, b, dbm in ranges]


@lru_cache(RECORDS_IN_MEMORY)
def _range_record(one: PowerRange) -> bytes:
    return Grant(ranges=range_messages([one])).SerializeToString()


@lru_cache(RECORDS_IN_MEMORY)
def _power_record(channel: int, dbm: float) -> bytes:
    return Grant(powers_dbm={channel: dbm}).SerializeToString()
