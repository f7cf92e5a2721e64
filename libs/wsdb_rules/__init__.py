"""47 CFR Part 15 Subpart H: dated parameter files, and pure functions over them.

Heights are in metres, distances in kilometres, and powers in dBm of EIRP.

>>> from wsdb_rules import Device, DeviceClass, Incumbent, Protection, grant, rule_set
>>> device = Device(DeviceClass.FIXED, agl_m=30, haat_m=60)
>>> station = Incumbent(Protection.TV_CONTOUR, "KAAA", channel=21, distance_km=0)
>>> grants = grant(rule_set(), device, [station])
>>> [each.max_eirp_dbm for each in grants.channels if each.channel in (21, 30)]
[None, 42]
"""

from typing import TYPE_CHECKING

from wsdb_compat import keep_old_names
from wsdb_compat.lazy_names import lazy_names

if TYPE_CHECKING:
    from wsdb_rules.amendments import amended_rule_set
    from wsdb_rules.ceilings import allowance, needs_notice
    from wsdb_rules.channels import TV_CHANNELS, Band, GuardedBand, band_of, edges_hz
    from wsdb_rules.congestion import less_congested_bands
    from wsdb_rules.devices import Device, DeviceClass
    from wsdb_rules.equipment import TransmitterLimits, transmitter_limits
    from wsdb_rules.grants import (
        BondedGrant,
        ChannelGrant,
        GapGrant,
        Grants,
        StationToNotify,
        grant,
    )
    from wsdb_rules.incumbents import Incumbent, Protection, Relation
    from wsdb_rules.limits import Limit
    from wsdb_rules.narrowband import SlotRun, slot_runs
    from wsdb_rules.ruleset import RULE_SET_NAMES, RuleSet, rule_set
    from wsdb_rules.separation import required_km
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "wsdb_rules.amendments": "amended_rule_set",
            "wsdb_rules.ceilings": "allowance needs_notice",
            "wsdb_rules.channels": "TV_CHANNELS Band GuardedBand band_of edges_hz",
            "wsdb_rules.congestion": "less_congested_bands",
            "wsdb_rules.devices": "Device DeviceClass",
            "wsdb_rules.equipment": "TransmitterLimits transmitter_limits",
            "wsdb_rules.grants": "BondedGrant ChannelGrant GapGrant Grants StationToNotify grant",
            "wsdb_rules.incumbents": "Incumbent Protection Relation",
            "wsdb_rules.limits": "Limit",
            "wsdb_rules.narrowband": "SlotRun slot_runs",
            "wsdb_rules.ruleset": "RULE_SET_NAMES RuleSet rule_set",
            "wsdb_rules.separation": "required_km",
        },
    )

__all__ = [
    "RULE_SET_NAMES",
    "TV_CHANNELS",
    "Band",
    "BondedGrant",
    "ChannelGrant",
    "Device",
    "DeviceClass",
    "GapGrant",
    "Grants",
    "GuardedBand",
    "Incumbent",
    "Limit",
    "Protection",
    "Relation",
    "RuleSet",
    "SlotRun",
    "StationToNotify",
    "TransmitterLimits",
    "allowance",
    "amended_rule_set",
    "band_of",
    "edges_hz",
    "grant",
    "less_congested_bands",
    "needs_notice",
    "required_km",
    "rule_set",
    "slot_runs",
    "transmitter_limits",
]

keep_old_names()
