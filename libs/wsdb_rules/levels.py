"""A device's grants without their reasons, in one byte for each channel.

A channel's level is the number of the highest power step that it gets, from 1, or 0 if it is
closed. BONDABLE is added where 15.712(a)(2)(iii) would let it be part of a run.
"""

from collections.abc import Iterable

from wsdb_rules.channels import DUPLEX_GAP_CHANNELS, TV_CHANNELS
from wsdb_rules.devices import DeviceClass
from wsdb_rules.grants import BondedGrant, Grants, bonded_runs, separated_powers_dbm
from wsdb_rules.ruleset import RuleSet

CHANNEL_COUNT = 52  # no device may use a higher one than 51
BONDABLE = 0x80


def levels_of(rules: RuleSet, device_class: DeviceClass, grants: Grants) -> bytes:
    levels, steps_dbm = bytearray(CHANNEL_COUNT), rules.power.steps_dbm
    powers = separated_powers_dbm(rules, device_class, grants.channels)
    if gap_dbm := grants.duplex_gap.max_eirp_dbm:
        powers |= dict.fromkeys(DUPLEX_GAP_CHANNELS, gap_dbm)
    for channel, dbm in powers.items():
        levels[channel] = steps_dbm.index(dbm) + 1
    for channel in (channel for run in grants.bonded for channel in run.channels):
        levels[channel] += BONDABLE
    return bytes(levels)


def powers_dbm(rules: RuleSet, device_class: DeviceClass, levels: bytes) -> dict[int, float]:
    """Of the whole channels that are open."""
    steps_dbm = rules.power.steps_dbm
    powers: dict[int, float] = {
        channel: steps_dbm[level % BONDABLE - 1] for channel, level in enumerate(levels) if level
    }
    for channel in DUPLEX_GAP_CHANNELS:
        powers.pop(channel, None)
    if device_class is DeviceClass.NARROWBAND:
        return dict.fromkeys(powers, rules.narrowband.eirp_dbm)
    return powers


def duplex_gap_dbm(rules: RuleSet, levels: bytes) -> float | None:
    level = min(levels[channel] for channel in DUPLEX_GAP_CHANNELS)
    return rules.power.steps_dbm[level - 1] if level else None


def bonded_grants(rules: RuleSet, levels: bytes) -> tuple[BondedGrant, ...]:
    if max(levels) < BONDABLE:
        return ()
    bondable = (channel for channel in TV_CHANNELS if levels[channel] >= BONDABLE)
    return bonded_runs(rules, bondable, powers_dbm(rules, DeviceClass.FIXED, levels))


def mask_of(channels: Iterable[int]) -> int:
    """A set of channels, as the bits of one number."""
    return sum(1 << channel for channel in set(channels) if channel < CHANNEL_COUNT)
