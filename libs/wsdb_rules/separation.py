"""15.712: how far a device must stay from each protected service."""

from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, TypeVar, assert_never

from wsdb_rules.channels import SERVICE_BAND_CHANNELS, edges_hz
from wsdb_rules.devices import Device, DeviceClass
from wsdb_rules.incumbents import Protection, Relation
from wsdb_rules.kinds import DeviceKind, kind_of
from wsdb_rules.kinds import haat_row as haat_row
from wsdb_rules.ruleset import RuleSet, Tier, TvSeparation, Uplink

T = TypeVar("T")

TABLES_IN_MEMORY = 1024


def required_km(
    rules: RuleSet, device: Device, eirp_dbm: float, protection: Protection, relation: Relation
) -> float | None:
    """The least lawful distance, or None where this test does not apply."""
    km = stated_km(rules, kind_of(rules, device), eirp_dbm, protection, relation)
    return _widened_km(km, excess_uncertainty_km(rules, device.uncertainty_m))


def _widened_km(km: float | None, excess_km: float) -> float | None:
    # Rounding to a millimetre keeps sums such as 11.1 + 1.3 from landing just above their value.
    return None if km is None else round(km + excess_km, 6)


class Separation(NamedTuple):
    """The values of `required_km` for one device and one protection."""

    km: dict[Relation, dict[float, float | None]]
    """By relation, and then by power in dBm."""
    furthest_km: dict[Relation, float]
    """The largest for each relation. An incumbent beyond it fails no test."""
    reach_km: float
    """The largest of all."""


class Separations(dict[Protection, Separation]):
    """Each protection's separation is worked out when it is first looked up."""

    def __init__(
        self, rules: RuleSet, kind: DeviceKind, excess_km: float, powers_dbm: tuple[float, ...]
    ) -> None:
        self._rules, self._kind = rules, kind
        self._excess_km, self._powers_dbm = excess_km, powers_dbm

    def __missing__(self, protection: Protection) -> Separation:
        def km_at(dbm: float, relation: Relation) -> float | None:
            stated = stated_km(self._rules, self._kind, dbm, protection, relation)
            return _widened_km(stated, self._excess_km)

        km = {each: {dbm: km_at(dbm, each) for dbm in self._powers_dbm} for each in Relation}
        furthest_km = {each: max(one or 0 for one in km[each].values()) for each in Relation}
        separation = self[protection] = Separation(km, furthest_km, max(furthest_km.values()))
        return separation


_shared_separations = lru_cache(TABLES_IN_MEMORY)(Separations)


def separations(rules: RuleSet, device: Device, powers_dbm: tuple[float, ...]) -> Separations:
    """`required_km` at each of these powers, in a table that all devices of one kind share."""
    excess_km = excess_uncertainty_km(rules, device.uncertainty_m)
    return _shared_separations(rules, kind_of(rules, device), excess_km, powers_dbm)


def is_too_close(distance_km: float, separation_km: float) -> bool:
    """Whether a separation is broken. Exactly that far is lawful; inside an area never is."""
    return distance_km < separation_km or distance_km == 0


def excess_uncertainty_km(rules: RuleSet, uncertainty_m: float) -> float:
    """15.712: every distance grows by what the location uncertainty exceeds 50 m."""
    return max(0.0, uncertainty_m - rules.location.assumed_uncertainty_m) / 1000


@lru_cache(TABLES_IN_MEMORY)
def reach_km(rules: RuleSet, protection: Protection) -> float:
    """The furthest that a protection can matter to any device of ordinary uncertainty."""
    # A user's own rules may ask more of a portable than of a fixed device, or of a low one.
    devices = (
        Device(device_class, 0, haat_m, serves_mode_1_dbm=rules.power.portable_dbm)
        for device_class in (DeviceClass.FIXED, DeviceClass.MODE_2)
        for haat_m in (0, rules.tv_separation.row_tops_m[-1])
    )
    return max(
        required_km(rules, device, dbm, protection, relation) or 0
        for device in devices
        for dbm in rules.power.steps_dbm
        if not device.is_portable or dbm <= rules.power.portable_dbm
        for relation in Relation
    )


def channels_near_block(rules: RuleSet, start_hz: int, stop_hz: int) -> dict[int, Relation]:
    """15.712(i): overlap with a licensee's block is co-channel; a gap up to 4 MHz is adjacent."""
    gaps_hz = {
        c: max(start_hz - edges_hz(c)[1], edges_hz(c)[0] - stop_hz) for c in SERVICE_BAND_CHANNELS
    }
    return {
        channel: Relation.CO_CHANNEL if gap_hz < 0 else Relation.ADJACENT
        for channel, gap_hz in gaps_hz.items()
        if gap_hz <= rules.service_band.adjacent_within_hz
    }


def power_column(rules: RuleSet, eirp_dbm: float) -> int:
    """15.712(a)(2)(i): a power between two columns takes the higher."""
    return bisect_left(rules.power.steps_dbm, eirp_dbm)


def stated_km(
    rules: RuleSet, kind: DeviceKind, eirp_dbm: float, protection: Protection, relation: Relation
) -> float | None:
    """`required_km` for a device of this kind that is sure of its position."""
    land_mobile = rules.land_mobile
    is_high = not kind.is_portable and kind.haat.is_above(land_mobile.high_above_haat_m)
    match protection:
        case Protection.TV_CONTOUR | Protection.FOREIGN_TV_CONTOUR:
            return _tv_km(rules, kind, eirp_dbm, relation)
        case Protection.RECEIVE_SITE | Protection.LINK_SITE:
            return _tier_km(rules.receive_site.circle, eirp_dbm, relation)
        case Protection.LAND_MOBILE_CITY:
            tiers = land_mobile.city_high if is_high else land_mobile.city
            return _tier_km(tiers, eirp_dbm, relation)
        case Protection.LAND_MOBILE_WAIVER:
            tiers = land_mobile.waiver_high if is_high else land_mobile.waiver
            return _tier_km(tiers, eirp_dbm, relation)
        case Protection.RADIO_ASTRONOMY | Protection.VOLUNTARY_RADIO_ASTRONOMY:
            return rules.radio_astronomy.separation_km
        case Protection.MICROPHONE:
            return (
                _microphone_km(rules, kind, eirp_dbm) if relation is Relation.CO_CHANNEL else None
            )
        case Protection.TELEMETRY_FACILITY:
            return _telemetry_km(rules, kind, eirp_dbm, relation)
        case Protection.UPLINK_AREA:
            return _uplink_km(rules, kind, eirp_dbm, relation)
        case Protection.DOWNLINK_AREA:
            band = rules.service_band
            is_co_channel = relation is Relation.CO_CHANNEL
            return band.downlink_co_channel_km if is_co_channel else band.downlink_adjacent_km
        case Protection.RECEIVE_ADJACENT_SECTOR | Protection.LINK_ADJACENT_SECTOR:
            return 0.0 if relation is Relation.ADJACENT else None
        case (
            Protection.RECEIVE_CO_CHANNEL_SECTOR
            | Protection.LINK_CO_CHANNEL_SECTOR
            | Protection.OFFSHORE_ZONE
            | Protection.CHANNEL_37_AREA
            | Protection.HAWAII
        ):
            return 0.0 if relation is Relation.CO_CHANNEL else None
        case _:
            assert_never(protection)


def _tv_km(rules: RuleSet, kind: DeviceKind, eirp_dbm: float, relation: Relation) -> float | None:
    """15.712(a)(2)(v), with the notes on Mode I devices."""
    table, mode_1 = rules.tv_separation, _mode_1_column(rules, kind, eirp_dbm)
    if relation is Relation.ADJACENT and eirp_dbm <= table.adjacent_exempt_dbm:
        return None
    is_co_channel = relation is Relation.CO_CHANNEL
    additions_km = table.mode_1_co_channel_km if is_co_channel else table.mode_1_adjacent_km
    addition_km = 0 if mode_1 is None else additions_km[mode_1]
    return _table_km(rules, table, kind, eirp_dbm, relation) + addition_km


def _uplink_km(rules: RuleSet, kind: DeviceKind, eirp_dbm: float, relation: Relation) -> float:
    """15.712(i). Its adjacent tables do not exempt 40 mW, so that takes the first column."""
    table, mode_1 = rules.service_band.uplink, _mode_1_column(rules, kind, eirp_dbm)
    km = _table_km(rules, table, kind, eirp_dbm, relation)
    if mode_1 is None:
        return km
    if relation is Relation.CO_CHANNEL:
        return km + table.mode_1_co_channel_km[mode_1]
    is_portable = kind.is_separated_as_portable
    return km + (table.portable_mode_1_adjacent_km if is_portable else table.mode_1_adjacent_km)


def _telemetry_km(rules: RuleSet, kind: DeviceKind, eirp_dbm: float, relation: Relation) -> float:
    table, mode_1 = rules.telemetry, _mode_1_column(rules, kind, eirp_dbm)
    if relation is Relation.ADJACENT:
        own_m = _at_most_last(table.adjacent_m, power_column(rules, eirp_dbm))
        return (own_m + (0 if mode_1 is None else table.adjacent_m[mode_1])) / 1000
    fixed_km = _at_most_last(table.fixed_km, kind.haat_row)
    own_km = table.portable_km if kind.is_separated_as_portable else fixed_km
    return own_km + (0 if mode_1 is None else table.mode_1_km)


def _microphone_km(rules: RuleSet, kind: DeviceKind, eirp_dbm: float) -> float:
    table = rules.microphone
    if kind.is_separated_as_portable:
        return table.portable_km
    return table.fixed_km if eirp_dbm <= table.fixed_up_to_dbm else table.fixed_above_10_w_km


def _table_km(
    rules: RuleSet,
    table: TvSeparation | Uplink,
    kind: DeviceKind,
    eirp_dbm: float,
    relation: Relation,
) -> float:
    column = power_column(rules, eirp_dbm)
    fixed_km, portable_km = table.fixed_co_channel_km, table.portable_co_channel_km
    if relation is Relation.ADJACENT:
        fixed_km, portable_km = table.fixed_adjacent_km, table.portable_adjacent_km
        column = max(0, column - 1)  # the adjacent tables have no 16 dBm column
    row_km = _at_most_last(fixed_km, kind.haat_row)
    return _at_most_last(portable_km if kind.is_separated_as_portable else row_km, column)


def _mode_1_column(rules: RuleSet, kind: DeviceKind, eirp_dbm: float) -> int | None:
    """A fixed device's addition goes by the Mode I device's power, which a controller at 40 mW
    holds there. A Mode II device's goes by its own power, whatever the Mode I device's.
    """
    if kind.device_class is DeviceClass.MODE_1:
        return power_column(rules, eirp_dbm)
    if kind.serves_mode_1_dbm is None:
        return None
    return power_column(
        rules, eirp_dbm if kind.is_portable else min(kind.serves_mode_1_dbm, eirp_dbm)
    )


def _at_most_last(cells: Sequence[T], index: int) -> T:
    """A table's cell, or its last if the index is beyond it, as only that of `reach_km` can be."""
    return cells[min(index, len(cells) - 1)]


def _tier_km(tiers: tuple[Tier, ...], eirp_dbm: float, relation: Relation) -> float:
    tier = next(tier for tier in tiers if eirp_dbm <= tier.up_to_dbm)
    return tier.co_channel_km if relation is Relation.CO_CHANNEL else tier.adjacent_km
