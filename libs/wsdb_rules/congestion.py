"""15.703: where a band is "less congested"."""

from collections.abc import Iterable, Iterator

from wsdb_rules.channels import Band
from wsdb_rules.devices import Device, DeviceClass
from wsdb_rules.incumbents import Incumbent
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import is_too_close, required_km


def most_taken(band: Band) -> int:
    """At least half of the band's channels must be vacant."""
    return len(band.channels) // 2


def reference_device(rules: RuleSet, uncertainty_m: float) -> Device:
    return Device(DeviceClass.FIXED, 0, rules.less_congested.reference_haat_m, uncertainty_m)


def channels_taken(
    rules: RuleSet, uncertainty_m: float, incumbent: Incumbent
) -> Iterator[tuple[int, float]]:
    """The channels that an incumbent denies a fixed device at 40 mW and 3 m HAAT, and how far out.

    The real device's uncertainty stays, so that it is certainly inside the less congested area.
    """
    reference = rules.less_congested
    device = reference_device(rules, uncertainty_m)
    for channel, relation in incumbent.affected_channels():
        km = required_km(
            rules, device, reference.reference_eirp_dbm, incumbent.protection, relation
        )
        if km is not None and is_too_close(incumbent.distance_km, km):
            yield channel, km


def less_congested_bands(
    rules: RuleSet, uncertainty_m: float, incumbents: Iterable[Incumbent]
) -> dict[Band, bool]:
    taken = {c for each in incumbents for c, _ in channels_taken(rules, uncertainty_m, each)}
    return {band: len(taken.intersection(band.channels)) <= most_taken(band) for band in Band}
