"""15.707 and 15.709: what a device may use before any incumbent is considered."""

from functools import lru_cache
from typing import NamedTuple

from wsdb_rules.channels import (
    DUPLEX_GAP_CHANNELS,
    EVER_ASSIGNED_CHANNELS,
    SERVICE_BAND_CHANNELS,
    TELEMETRY_CHANNEL,
    TV_CHANNELS,
)
from wsdb_rules.devices import Device, DeviceClass
from wsdb_rules.kinds import DeviceKind, kind_of
from wsdb_rules.limits import Limit
from wsdb_rules.ruleset import RuleSet

KINDS_IN_MEMORY = 1024


class Allowance(NamedTuple):
    steps_dbm: tuple[int, ...]
    """The power steps open to the device, lowest first."""
    ceiling: Limit
    """Why there is no higher step, or no step at all."""
    floor: Limit | None = None
    """Why the lowest step of all is missing, if it is."""


class _HaatLimit(Limit, frozen=True):
    """A bar on HAAT. Its reason is completed with the device's own HAAT, which its kind lacks."""


def allowance(
    rules: RuleSet, device: Device | DeviceKind, channel: int, is_less_congested: bool
) -> Allowance:
    """The power steps that a device may try on one channel, in dBm."""
    return _worded_for(
        device, _allowance(rules, kind_of(rules, device), channel, is_less_congested)
    )


class Allowances:
    """`allowance` for one device on any channel, from a table that all of its kind share."""

    def __init__(self, rules: RuleSet, device: Device) -> None:
        self._device = device
        self._table, self.powers_dbm = _allowances_of(rules, kind_of(rules, device))

    def on(self, channel: int, is_less_congested: bool) -> Allowance:
        allowed = self._table[channel, is_less_congested]
        return allowed if allowed.steps_dbm else _worded_for(self._device, allowed)


@lru_cache(KINDS_IN_MEMORY)
def _allowances_of(
    rules: RuleSet, kind: DeviceKind
) -> tuple[dict[tuple[int, bool], Allowance], tuple[float, ...]]:
    """Also gives every power that any channel allows, and the lowest step, which a floor cites."""
    table = {
        (channel, is_less_congested): _allowance(rules, kind, channel, is_less_congested)
        for channel in EVER_ASSIGNED_CHANNELS
        for is_less_congested in (False, True)
    }
    powers_dbm = {dbm for each in table.values() for dbm in each.steps_dbm}
    return table, tuple(sorted({rules.power.steps_dbm[0], *powers_dbm}))


def _worded_for(device: Device | DeviceKind, allowed: Allowance) -> Allowance:
    if isinstance(limit := allowed.ceiling, _HaatLimit):
        haat = f"HAAT {device.haat_m:.1f} m" if isinstance(device, Device) else "the HAAT"
        return Allowance(allowed.steps_dbm, Limit(limit.rule, f"{haat} is {limit.reason}"))
    return allowed


def _allowance(
    rules: RuleSet, kind: DeviceKind, channel: int, is_less_congested: bool
) -> Allowance:
    is_below_602_mhz = channel <= rules.spectrum.highest_channel_below_602_mhz
    has_privileges = is_less_congested and is_below_602_mhz
    if bar := (
        _class_bar(rules, kind, channel)
        or _haat_bar(rules, kind, is_below_602_mhz, is_less_congested)
        or _agl_bar(rules, kind, is_less_congested)
    ):
        return Allowance((), bar)
    if kind.device_class is DeviceClass.MOBILE and not is_less_congested:
        reason = "a mobile device needs the band to be less congested all over its fence"
        return Allowance((), Limit(rules.power.cite, reason))
    if kind.device_class is DeviceClass.NARROWBAND:
        reason = f"narrowband devices are held to {rules.narrowband.eirp_dbm} dBm per 100 kHz"
        return Allowance((rules.narrowband.separated_as_dbm,), Limit(rules.narrowband.cite, reason))

    power = rules.power
    if channel == TELEMETRY_CHANNEL:
        top_dbm, reason = power.channel_37_dbm, "the most on channel 37"
    elif channel in DUPLEX_GAP_CHANNELS:
        top_dbm, reason = power.duplex_gap_dbm, "the most in the duplex gap"
    elif kind.is_portable:
        top_dbm, reason = power.portable_dbm, "the most for a portable device"
    elif has_privileges:
        top_dbm, reason = power.less_congested_dbm, "the most in a less congested area"
    elif is_less_congested and channel in SERVICE_BAND_CHANNELS:
        top_dbm, reason = power.service_band_less_congested_dbm, "the most in the service band"
    elif is_below_602_mhz or channel in SERVICE_BAND_CHANNELS:
        top_dbm, reason = power.fixed_dbm, "the most where the band is not less congested"
        if not is_below_602_mhz:
            top_dbm = min(top_dbm, power.service_band_less_congested_dbm)
    else:
        top_dbm = min(power.fixed_dbm, power.above_602_mhz_dbm or power.fixed_dbm)
        reason = "the most above 602 MHz"
    if kind.max_eirp_dbm is not None and kind.max_eirp_dbm < top_dbm:
        top_dbm, reason = kind.max_eirp_dbm, "the most for this equipment or its controller"

    steps_dbm = tuple(step for step in power.steps_dbm if step <= top_dbm)
    ceiling = Limit(power.cite, reason)
    is_fixed_in_tv_bands = kind.device_class is DeviceClass.FIXED and channel in TV_CHANNELS
    if is_fixed_in_tv_bands and not may_use_low_power(rules, kind):
        reason = (
            f"{steps_dbm[0]} dBm needs an antenna at most {rules.height.low_power_agl_m:g} m up"
        )
        return Allowance(steps_dbm[1:], ceiling, Limit(rules.height.cite, reason))
    return Allowance(steps_dbm, ceiling)


def may_use_low_power(rules: RuleSet, device: Device | DeviceKind) -> bool:
    """15.709(g)(1)(i): a fixed device gets 40 mW, or 100 mW across channels, only up to 10 m."""
    return not kind_of(rules, device).agl.is_above(rules.height.low_power_agl_m)


def needs_notice(rules: RuleSet, device: Device | DeviceKind) -> bool:
    """15.709(g)(1)(ii): above 250 m HAAT, broadcasters are told first."""
    kind = kind_of(rules, device)
    return not kind.is_portable and kind.haat.is_above(rules.height.haat_m)


def _class_bar(rules: RuleSet, kind: DeviceKind, channel: int) -> Limit | None:
    spectrum = rules.spectrum
    if kind.device_class in spectrum.barred_classes:
        return Limit(spectrum.cite, f"these rules allow no {kind.device_class} devices")
    if kind.is_portable and channel < spectrum.lowest_portable_channel:
        return Limit(spectrum.cite, "portable devices may not use VHF")
    has_portable_peers = kind.talks_to_portables or kind.serves_mode_1_dbm is not None
    is_mobile = kind.device_class is DeviceClass.MOBILE
    if has_portable_peers and not is_mobile and channel < spectrum.lowest_portable_channel:
        return Limit(spectrum.cite, "a device that talks to portable devices may not use VHF")
    ends_at_602_mhz = kind.device_class in (DeviceClass.NARROWBAND, DeviceClass.MOBILE)
    if ends_at_602_mhz and channel > spectrum.highest_channel_below_602_mhz:
        return Limit(spectrum.cite, f"{kind.device_class} devices stay below 602 MHz")
    return None


def _agl_bar(rules: RuleSet, kind: DeviceKind, is_less_congested: bool) -> Limit | None:
    """15.709(g)(1)(i) before 2020. Unlike the other privileges, this one reached channel 36."""
    height = rules.height
    if height.agl_m is None or kind.is_separated_as_portable:
        return None
    most_m, scope = height.agl_m, "where the band is not less congested"
    if is_less_congested:
        most_m, scope = height.less_congested_agl_m or most_m, "in a less congested area"
    if not kind.agl.is_above(most_m):
        return None
    return Limit(height.cite, f"an antenna may be at most {most_m:g} m up {scope}")


def _haat_bar(
    rules: RuleSet, kind: DeviceKind, is_below_602_mhz: bool, is_less_congested: bool
) -> Limit | None:
    if kind.is_separated_as_portable:
        return None
    if kind.controller or kind.serves_mode_1_dbm:
        cite, most_m = rules.mode_1.cite, rules.mode_1.fixed_controller_haat_m
        scope = "to serve Mode I devices"
    elif is_less_congested and is_below_602_mhz:
        cite, most_m = rules.height.cite, rules.height.less_congested_haat_m
        scope = "in a less congested area"
    else:
        cite, most_m = rules.height.cite, rules.height.haat_m
        scope = "on this channel here"
        if not is_below_602_mhz:
            most_m = min(most_m, rules.height.above_602_mhz_haat_m or most_m)
    if not kind.haat.is_above(most_m):
        return None
    return _HaatLimit(cite, f"over the {most_m:g} m allowed {scope}")
