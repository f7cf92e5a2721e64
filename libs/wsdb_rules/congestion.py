"""15.703: where a band is "less congested"."""

from collections.abc import Iterable, Iterator

from wsdb_rules.channels import Band
from wsdb_rules.devices import Device, DeviceClass
from wsdb_rules.incumbents import Incumbent
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import Separations, is_too_close, separations


def most_taken(band: Band) -> int:
    """How many of a band's channels may be taken while at least half are still vacant."""
    return len(band.channels) // 2


def reference_device(rules: RuleSet, uncertainty_m: float) -> Device:
    return Device(DeviceClass.FIXED, 0, rules.less_congested.reference_haat_m, uncertainty_m)


def channels_taken(
    rules: RuleSet, uncertainty_m: float, incumbent: Incumbent
) -> Iterator[tuple[int, float]]:
    """The channels that an incumbent denies a fixed device at 40 mW and 3 m HAAT, and how far out.

    The real device's uncertainty stays, so that it is certainly inside the less congested area.
    """
    return _taken_by(rules, _reference_separations(rules, uncertainty_m), [incumbent])


def less_congested_bands(
    rules: RuleSet, uncertainty_m: float, incumbents: Iterable[Incumbent]
) -> dict[Band, bool]:
    required = _reference_separations(rules, uncertainty_m)
    taken = {channel for channel, _ in _taken_by(rules, required, incumbents)}
    return {band: len(taken.intersection(band.channels)) <= most_taken(band) for band in Band}


def _reference_separations(rules: RuleSet, uncertainty_m: float) -> Separations:
    dbm = rules.less_congested.reference_eirp_dbm
    return separations(rules, reference_device(rules, uncertainty_m), (dbm,))


def _taken_by(
    rules: RuleSet, required: Separations, incumbents: Iterable[Incumbent]
) -> Iterator[tuple[int, float]]:
    dbm = rules.less_congested.reference_eirp_dbm
    for incumbent in incumbents:
        separation = required[incumbent.protection]
        if incumbent.distance_km <= separation.reach_km:
            for channel, relation in incumbent.affected_channels():
                km = separation.km[relation][dbm]
                if km is not None and is_too_close(incumbent.distance_km, km):
                    yield channel, km
