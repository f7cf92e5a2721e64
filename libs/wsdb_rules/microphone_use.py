"""How far a wireless microphone should be from others who use its channel."""

from typing import NamedTuple

from wsdb_rules.incumbents import Protection
from wsdb_rules.ruleset import RuleSet, microphone_use


class Clearance(NamedTuple):
    km: float
    cite: str


def microphone_clearances(rules: RuleSet) -> dict[Protection, Clearance]:
    """The co-channel distance from each service that a microphone must avoid.

    Part 74 gives a distance only from TV. For the other services, a microphone is kept as far away
    as the weakest white space device, whose power is about the same.
    """
    use, land_mobile = microphone_use(), rules.land_mobile
    others_km = {
        Protection.LAND_MOBILE_CITY: land_mobile.city[0].co_channel_km,
        Protection.LAND_MOBILE_WAIVER: land_mobile.waiver[0].co_channel_km,
        Protection.OFFSHORE_ZONE: 0.0,
        Protection.HAWAII: 0.0,
    }
    return {
        Protection.TV_CONTOUR: Clearance(use.tv_contour_km, use.cite),
        Protection.FOREIGN_TV_CONTOUR: Clearance(use.tv_contour_km, use.cite),
        **{protection: Clearance(km, protection.cite) for protection, km in others_km.items()},
    }
