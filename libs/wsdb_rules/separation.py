"""15.712: how far a device must stay from each protected service."""

from bisect import bisect_left
from typing import assert_never

from wsdb_rules.devices import Device, DeviceClass
from wsdb_rules.incumbents import Protection, Relation
from wsdb_rules.ruleset import RuleSet, Tier


def required_km(
    rules: RuleSet, device: Device, eirp_dbm: float, protection: Protection, relation: Relation
) -> float | None:
    """The least lawful distance, or None where this test does not apply."""
    stated_km = _stated_km(rules, device, eirp_dbm, protection, relation)
    if stated_km is None:
        return None
    # Rounding to a millimetre keeps sums such as 11.1 + 1.3 from landing just above their value.
    return round(stated_km + excess_uncertainty_km(rules, device.uncertainty_m), 6)


def is_too_close(distance_km: float, separation_km: float) -> bool:
    """The required distance itself is lawful; inside an area never is."""
    return distance_km < separation_km or distance_km == 0


def excess_uncertainty_km(rules: RuleSet, uncertainty_m: float) -> float:
    """15.712: every distance grows by what the location uncertainty exceeds 50 m."""
    return max(0.0, uncertainty_m - rules.location.assumed_uncertainty_m) / 1000


def reach_km(rules: RuleSet, protection: Protection) -> float:
    """The furthest that a protection can matter to any device of ordinary uncertainty."""
    worst = Device(
        DeviceClass.FIXED,
        agl_m=0,
        haat_m=rules.tv_separation.row_tops_m[-1],
        serves_mode_1_dbm=rules.power.portable_dbm,
    )
    top_dbm = rules.power.steps_dbm[-1]
    return max(required_km(rules, worst, top_dbm, protection, each) or 0 for each in Relation)


def power_column(rules: RuleSet, eirp_dbm: float) -> int:
    """15.712(a)(2)(i): a power between two columns takes the higher."""
    return bisect_left(rules.power.steps_dbm, eirp_dbm)


def haat_row(rules: RuleSet, haat_m: float) -> int:
    """The first row is "less than 3 m"; every other shared edge belongs to the lower row."""
    tops_m = rules.tv_separation.row_tops_m
    if haat_m < tops_m[0]:
        return 0
    return min(bisect_left(tops_m, haat_m, lo=1), len(tops_m) - 1)


def _stated_km(
    rules: RuleSet, device: Device, eirp_dbm: float, protection: Protection, relation: Relation
) -> float | None:
    land_mobile = rules.land_mobile
    is_high = not device.is_portable and device.haat_m > land_mobile.high_above_haat_m
    match protection:
        case Protection.TV_CONTOUR | Protection.FOREIGN_TV_CONTOUR:
            return _tv_km(rules, device, eirp_dbm, relation)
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
        case Protection.RECEIVE_ADJACENT_SECTOR | Protection.LINK_ADJACENT_SECTOR:
            return 0.0 if relation is Relation.ADJACENT else None
        case (
            Protection.RECEIVE_CO_CHANNEL_SECTOR
            | Protection.LINK_CO_CHANNEL_SECTOR
            | Protection.OFFSHORE_ZONE
            | Protection.HAWAII
        ):
            return 0.0 if relation is Relation.CO_CHANNEL else None
        case _:
            assert_never(protection)


def _tv_km(rules: RuleSet, device: Device, eirp_dbm: float, relation: Relation) -> float | None:
    """15.712(a)(2)(v), with the notes on Mode I devices."""
    table, row = rules.tv_separation, haat_row(rules, device.haat_m)
    is_portable = device.is_separated_as_portable
    mode_1_dbm = eirp_dbm if device.device_class is DeviceClass.MODE_1 else device.serves_mode_1_dbm
    if mode_1_dbm is not None and eirp_dbm <= table.adjacent_exempt_dbm:
        # 15.709(a)(2): a controller at 40 mW holds its Mode I devices to 40 mW.
        mode_1_dbm = eirp_dbm

    column = power_column(rules, eirp_dbm)
    if relation is Relation.CO_CHANNEL:
        distances_km = (
            table.portable_co_channel_km if is_portable else table.fixed_co_channel_km[row]
        )
        additions_km = table.mode_1_co_channel_km
    elif eirp_dbm <= table.adjacent_exempt_dbm:
        return None
    else:
        distances_km = table.portable_adjacent_km if is_portable else table.fixed_adjacent_km[row]
        additions_km = table.mode_1_adjacent_km
        column -= 1  # the adjacent tables have no 16 dBm column
    addition_km = 0 if mode_1_dbm is None else additions_km[power_column(rules, mode_1_dbm)]
    return distances_km[column] + addition_km


def _tier_km(tiers: tuple[Tier, ...], eirp_dbm: float, relation: Relation) -> float:
    tier = next(tier for tier in tiers if eirp_dbm <= tier.up_to_dbm)
    return tier.co_channel_km if relation is Relation.CO_CHANNEL else tier.adjacent_km
