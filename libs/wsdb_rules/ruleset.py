"""The shape of a parameter file, and the rule sets that ship with wsdb."""

import hashlib
from collections.abc import Iterator
from functools import cache, cached_property
from itertools import chain
from operator import itemgetter
from typing import Any, NewType, get_args

import msgspec

from wsdb_rules.channels import Band
from wsdb_rules.consistency import figures_of, first_fault
from wsdb_rules.devices import DeviceClass
from wsdb_rules.parameter_files import ParameterError, Parameters, bundled_parameters, converted

RULE_SET_NAMES = ("current", "2020-draft", "2019")
_LABELS = ("name", "as_of", "cite", "is_for_studies")  # parameters that change no answer

# A height that a rule compares a device's with, in metres. Every figure that has one of these types
# tells kinds of device apart, and a rule can compare a device's heights with nothing else.
AglLimit = NewType("AglLimit", float)
HaatLimit = NewType("HaatLimit", float)


class Figures(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A table in a parameter file. A misspelt name fails, so no older figure stays in use."""


class Clause(Figures, frozen=True):
    cite: str


class Spectrum(Clause, frozen=True):
    lowest_portable_channel: int
    highest_channel_below_602_mhz: int
    barred_classes: tuple[DeviceClass, ...] = ()


class Power(Clause, frozen=True):
    steps_dbm: tuple[int, ...]
    fixed_dbm: int
    less_congested_dbm: int
    portable_dbm: int
    service_band_less_congested_dbm: int
    channel_37_dbm: int
    duplex_gap_dbm: int
    above_602_mhz_dbm: int | None = None
    """On channel 36, however high `fixed_dbm` is."""


class Equipment(Clause, frozen=True):
    conducted_dbm: tuple[float, ...]
    density_dbm: tuple[float, ...]
    adjacent_emission_dbm: tuple[float, ...]
    interpolate_up_to_dbm: int
    free_gain_dbi: float
    free_gain_above_4_w_dbi: float
    portable_density_dbm: tuple[float, ...]
    portable_adjacent_emission_dbm: tuple[float, ...]


class Narrowband(Clause, frozen=True):
    eirp_dbm: float
    conducted_dbm: float
    adjacent_emission_dbm: float
    free_gain_dbi: float
    separated_as_dbm: int
    slot_hz: int
    edge_guard_hz: int
    airtime_s: int
    airtime_window_s: int
    may_be_master: bool
    """Whether a narrowband device, or a mobile one, may be a narrowband client's master."""
    airtime_is_by_slot: bool = False


class GeoFence(Clause, frozen=True):
    margin_km: float


class Height(Clause, frozen=True):
    haat_m: HaatLimit
    less_congested_haat_m: HaatLimit
    low_power_agl_m: AglLimit
    notice_margin_m: float
    notice_hours: int
    new_notice_move_m: float
    above_602_mhz_haat_m: HaatLimit | None = None
    """On channel 36 and above, however high `haat_m` is."""
    agl_m: AglLimit | None = None
    """The highest that a fixed antenna may be above the ground. None sets no limit."""
    less_congested_agl_m: AglLimit | None = None
    """The same in a less congested area. None leaves it at `agl_m`."""


class Mode1(Clause, frozen=True):
    fixed_controller_haat_m: HaatLimit


class LessCongested(Clause, frozen=True):
    reference_eirp_dbm: int
    reference_haat_m: float


class LocationRules(Clause, frozen=True):
    assumed_uncertainty_m: float
    fixed_move_m: float
    portable_move_m: float
    check_interval_s: int


class Recheck(Clause, frozen=True):
    interval_s: int
    narrowband_interval_s: int
    expiry_s: int
    narrowband_expiry_s: int
    schedule_s: int


class TvContour(Clause, frozen=True):
    digital_dbu: dict[Band, float]
    analog_dbu: dict[Band, float]
    lowest_haat_m: float


class TvSeparation(Clause, frozen=True):
    adjacent_exempt_dbm: int
    bonded_exempt_dbm: int
    bonded_guard_hz: int
    row_tops_m: tuple[float, ...]
    fixed_co_channel_km: tuple[tuple[float, ...], ...]
    fixed_adjacent_km: tuple[tuple[float, ...], ...]
    portable_co_channel_km: tuple[float, ...]
    portable_adjacent_km: tuple[float, ...]
    mode_1_co_channel_km: tuple[float, ...]
    mode_1_adjacent_km: tuple[float, ...]


class Tier(Figures, frozen=True):
    up_to_dbm: int
    co_channel_km: float
    adjacent_km: float


class ReceiveSiteRules(Clause, frozen=True):
    eligible_within_km: float
    half_angle_deg: float
    sector_co_channel_km: float
    sector_adjacent_km: float
    circle: tuple[Tier, ...]


class LandMobile(Clause, frozen=True):
    high_above_haat_m: HaatLimit
    city: tuple[Tier, ...]
    city_high: tuple[Tier, ...]
    waiver: tuple[Tier, ...]
    waiver_high: tuple[Tier, ...]


class RadioAstronomy(Clause, frozen=True):
    separation_km: float


class Microphone(Clause, frozen=True):
    portable_km: float
    fixed_km: float
    fixed_up_to_dbm: int
    fixed_above_10_w_km: float


class Uplink(Figures, frozen=True):
    fixed_co_channel_km: tuple[tuple[float, ...], ...]
    fixed_adjacent_km: tuple[tuple[float, ...], ...]
    portable_co_channel_km: tuple[float, ...]
    portable_adjacent_km: tuple[float, ...]
    mode_1_co_channel_km: tuple[float, ...]
    mode_1_adjacent_km: float
    portable_mode_1_adjacent_km: float


class ServiceBand(Clause, frozen=True):
    adjacent_within_hz: int
    downlink_co_channel_km: float
    downlink_adjacent_km: float
    polygon_points: tuple[int, int]
    uplink: Uplink


class Telemetry(Clause, frozen=True):
    fixed_km: tuple[float, ...]
    portable_km: float
    mode_1_km: float
    adjacent_m: tuple[float, ...]


class Administrator(Clause, frozen=True):
    refresh_days: int
    silent_days: int


class RuleSet(Figures, frozen=True, dict=True):
    name: str
    as_of: str
    spectrum: Spectrum
    power: Power
    equipment: Equipment
    narrowband: Narrowband
    geo_fence: GeoFence
    height: Height
    mode_1: Mode1
    less_congested: LessCongested
    location: LocationRules
    recheck: Recheck
    tv_contour: TvContour
    tv_separation: TvSeparation
    receive_site: ReceiveSiteRules
    land_mobile: LandMobile
    radio_astronomy: RadioAstronomy
    microphone: Microphone
    service_band: ServiceBand
    telemetry: Telemetry
    administrator: Administrator
    is_for_studies: bool = False
    """No server grants under such a set."""

    def __hash__(self) -> int:
        """Lets a rule set be part of a cache's key, though some of its figures are in dicts."""
        return hash(self.name)

    @cached_property
    def digest(self) -> str:
        """Sixteen hex digits that change when any figure does, or any place that the rules name."""
        figures = chain(figures_of(self), figures_of(named_places()))
        deciding = [each for each in figures if each[0].rpartition(".")[2] not in _LABELS]
        deciding.sort(key=itemgetter(0))  # which keeps the order within a table
        return hashlib.sha256(msgspec.json.encode(deciding)).hexdigest()[:16]

    @cached_property
    def agl_limits_m(self) -> tuple[float, ...]:
        """Every height above the ground at which some rule changes, lowest first."""
        return tuple(sorted(set(_figures_of_type(AglLimit, self, RuleSet))))

    @cached_property
    def haat_limits_m(self) -> tuple[float, ...]:
        return tuple(sorted(set(_figures_of_type(HaatLimit, self, RuleSet))))


class Place(Figures, frozen=True):
    name: str
    outline: tuple[tuple[float, float], ...]  # (latitude, longitude); one pair for a point
    channels: tuple[int, ...] = ()


class Places(Figures, frozen=True):
    as_of: str
    land_mobile_cities: tuple[Place, ...]
    observatories: tuple[Place, ...]
    voluntary_observatories: tuple[Place, ...]
    offshore_zones: tuple[Place, ...]
    channel_37_areas: tuple[Place, ...]
    hawaii: Place


class MicrophoneUse(Clause, frozen=True):
    as_of: str
    tv_contour_km: float


@cache
def rule_set(name: str = "current") -> RuleSet:
    if name not in RULE_SET_NAMES:
        raise ValueError(f"{name!r} is not a rule set. Use {' or '.join(RULE_SET_NAMES)}.")
    parameters = bundled_parameters(name)
    if base := parameters.pop("amends", None):
        rule_set(base)  # so that a fault in that file is reported under its own name
    return checked_rule_set(f"{name}.toml", parameters)


def checked_rule_set(file_name: str, parameters: Parameters) -> RuleSet:
    """Makes a rule set, or raises ParameterError if its figures do not fit together."""
    if fault := first_fault(rules := converted(file_name, parameters, RuleSet)):
        raise ParameterError(file_name, fault)
    return rules


@cache
def named_places() -> Places:
    return converted("places.toml", bundled_parameters("places"), Places)


@cache
def microphone_use() -> MicrophoneUse:
    return converted("microphone_use.toml", bundled_parameters("microphone_use"), MicrophoneUse)


def _figures_of_type(wanted: object, value: Any, declared: Any) -> Iterator[float]:
    if isinstance(value, Figures):
        for field in msgspec.structs.fields(value):
            yield from _figures_of_type(wanted, getattr(value, field.name), field.type)
    elif isinstance(value, tuple):
        for each in value:
            yield from _figures_of_type(wanted, each, get_args(declared)[0])
    elif value is not None and wanted in (declared, *get_args(declared)):
        yield value
