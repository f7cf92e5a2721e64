"""Checks that the figures of a rule set fit together.

The tables are read by position, so one that is out of step with the power steps or the rows of
height would give another row's distance, and no error.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from operator import attrgetter
from typing import TYPE_CHECKING, Any

import msgspec

from wsdb_rules.channels import TV_CHANNELS, Band

if TYPE_CHECKING:
    from wsdb_rules.ruleset import RuleSet, TvSeparation, Uplink

MOST_STEPS, MOST_ROWS = 32, 64
HIGHEST_MODE_1_DBM = 20  # which a question may name under any rules
# By the unit that ends a parameter's name. The longest distance bounds the zones to be measured.
RANGES = {"km": (0, 500), "m": (0, 100_000), "dbm": (-200, 100), "dbi": (0, 100)}
ANY_OTHER_RANGE = 0, 10**9

Faults = Iterator[str]


def first_fault(rules: "RuleSet") -> str | None:
    """Says what is wrong, and with which parameter. Each check relies on those before it."""
    checks = _ranges, _axes, _powers, _heights, _equipment, _tv_tables, _upper_tables, _tiers
    return next(chain.from_iterable(check(rules) for check in checks), None)


def figures_of(value: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Yields each single value in some parameters, with its name, such as `power.fixed_dbm`."""
    if isinstance(value, msgspec.Struct):
        value = msgspec.structs.asdict(value)
    if isinstance(value, dict):
        for key, each in value.items():
            yield from figures_of(each, f"{path}.{key}".lstrip("."))
    elif isinstance(value, tuple):
        for each in value:
            yield from figures_of(each, path)
    elif value is not None:
        yield path, value


def _ranges(rules: "RuleSet") -> Faults:
    for name, value in figures_of(rules):
        least, most = RANGES.get(name.rpartition("_")[2], ANY_OTHER_RANGE)
        if isinstance(value, int | float) and not least <= value <= most:  # nor is NaN
            yield f"{name} has {value}, which is outside {least:,} to {most:,}"
    for name in ("digital_dbu", "analog_dbu"):
        if set(getattr(rules.tv_contour, name)) != set(Band):
            yield f"tv_contour.{name} needs a figure for each of {', '.join(Band)}"
    # Channel 36 is the one beside medical telemetry, whose table ends at a lower power.
    if rules.spectrum.highest_channel_below_602_mhz not in TV_CHANNELS[:-1]:
        yield "spectrum.highest_channel_below_602_mhz must be a channel from 2 to 35"
    if rules.spectrum.lowest_portable_channel not in TV_CHANNELS:
        yield "spectrum.lowest_portable_channel must be a channel from 2 to 36"
    for name in ("eirp_dbm", "slot_hz", "airtime_window_s"):
        if getattr(rules.narrowband, name) <= 0:
            yield f"narrowband.{name} must be above 0"


def _axes(rules: "RuleSet") -> Faults:
    for name, axis, most in (
        ("power.steps_dbm", rules.power.steps_dbm, MOST_STEPS),
        ("tv_separation.row_tops_m", rules.tv_separation.row_tops_m, MOST_ROWS),
    ):
        if not 2 <= len(axis) <= most:
            yield f"{name} needs 2 to {most} figures, and has {len(axis)}"
        if any(lower >= higher for lower, higher in pairwise((0, *axis))):
            yield f"{name} must rise from each figure to the next, and begin above 0"


def _powers(rules: "RuleSet") -> Faults:
    steps_dbm, power = rules.power.steps_dbm, rules.power
    for name, dbm in (
        *((name, dbm) for name, dbm in figures_of(power, "power") if name.endswith("_dbm")),
        *((name, dbm) for name, dbm in figures_of(rules) if name.endswith("up_to_dbm")),
        ("narrowband.separated_as_dbm", rules.narrowband.separated_as_dbm),
        ("less_congested.reference_eirp_dbm", rules.less_congested.reference_eirp_dbm),
        ("tv_separation.adjacent_exempt_dbm", rules.tv_separation.adjacent_exempt_dbm),
        ("tv_separation.bonded_exempt_dbm", rules.tv_separation.bonded_exempt_dbm),
    ):
        if dbm not in steps_dbm:
            yield f"{name} is {dbm}, which is not among power.steps_dbm, {list(steps_dbm)}"
    if steps_dbm[-1] < HIGHEST_MODE_1_DBM:
        yield f"power.steps_dbm must reach {HIGHEST_MODE_1_DBM}, the power of a Mode I device"
    yield from _in_order("power.fixed_dbm", "power.less_congested_dbm", rules)


def _heights(rules: "RuleSet") -> Faults:
    height, top_m = rules.height, rules.tv_separation.row_tops_m[-1]
    yield from _in_order("height.haat_m", "height.less_congested_haat_m", rules)
    if height.less_congested_agl_m is not None and height.agl_m is None:
        yield "height.less_congested_agl_m needs height.agl_m too, the limit everywhere else"
    yield from _in_order("height.agl_m", "height.less_congested_agl_m", rules)
    # A notice is worked out for an antenna that is higher by the margin.
    margin_m = height.notice_margin_m if height.less_congested_haat_m > height.haat_m else 0
    for name, needed_m in (
        ("height.less_congested_haat_m", height.less_congested_haat_m + margin_m),
        ("height.above_602_mhz_haat_m", height.above_602_mhz_haat_m or 0),
        ("mode_1.fixed_controller_haat_m", rules.mode_1.fixed_controller_haat_m),
        ("less_congested.reference_haat_m", rules.less_congested.reference_haat_m),
    ):
        if needed_m > top_m:
            yield (
                f"{name} needs separations up to {needed_m:g} m, but tv_separation.row_tops_m ends"
                f" at {top_m:g}"
            )


def _equipment(rules: "RuleSet") -> Faults:
    for name in ("conducted_dbm", "density_dbm", "adjacent_emission_dbm"):
        yield from _one_for_each(f"equipment.{name}", rules, _steps(rules))
    for name in ("portable_density_dbm", "portable_adjacent_emission_dbm"):
        yield from _one_for_each(f"equipment.{name}", rules, _portable_steps(rules))


def _tv_tables(rules: "RuleSet") -> Faults:
    rows = "tv_separation.row_tops_m", rules.tv_separation.row_tops_m
    yield from _tables("tv_separation", rules.tv_separation, rules, rows, _steps(rules))
    yield from _distances("tv_separation.mode_1_adjacent_km", rules, _portable_steps(rules))


def _upper_tables(rules: "RuleSet") -> Faults:
    """Checks the tables for the spectrum above 602 MHz, which end at its own limits."""
    power, tops_m = rules.power, rules.tv_separation.row_tops_m
    haat_m = rules.height.above_602_mhz_haat_m or rules.height.haat_m
    count = 1 + sum(top_m < haat_m for top_m in tops_m)
    rows = "tv_separation.row_tops_m up to height.above_602_mhz_haat_m", tops_m[:count]
    steps = _steps(rules, "service_band_less_congested_dbm", power.service_band_less_congested_dbm)
    yield from _tables("service_band.uplink", rules.service_band.uplink, rules, rows, steps)
    yield from _distances("telemetry.fixed_km", rules, rows)
    steps = _steps(rules, "above_602_mhz_dbm", power.above_602_mhz_dbm or power.fixed_dbm)
    yield from _distances("telemetry.adjacent_m", rules, steps)
    if max(power.portable_dbm, HIGHEST_MODE_1_DBM) > steps[1][-1]:
        yield "telemetry.adjacent_m needs figures up to power.portable_dbm, and to Mode I's power"


def _tiers(rules: "RuleSet") -> Faults:
    cities = (f"land_mobile.{each}" for each in ("city", "city_high", "waiver", "waiver_high"))
    for name in ("receive_site.circle", *cities):
        tiers, top_dbm = attrgetter(name)(rules), rules.power.steps_dbm[-1]
        if any(lower.up_to_dbm >= higher.up_to_dbm for lower, higher in pairwise(tiers)):
            yield f"{name} must rise in up_to_dbm from each row to the next"
        if not tiers or tiers[-1].up_to_dbm != top_dbm:
            yield f"{name} needs a row up to {top_dbm} dBm, the last of power.steps_dbm"
        yield from _never_falling(f"{name}.co_channel_km", [e.co_channel_km for e in tiers])
        yield from _never_falling(f"{name}.adjacent_km", [e.adjacent_km for e in tiers])


# The rows or the columns of a table: where they come from, in words, and their values.
_Axis = tuple[str, Sequence[float]]


def _steps(rules: "RuleSet", ceiling: str = "", top_dbm: float = math.inf) -> _Axis:
    name = f"power.steps_dbm up to power.{ceiling}" if ceiling else "power.steps_dbm"
    return name, [dbm for dbm in rules.power.steps_dbm if dbm <= top_dbm]


def _portable_steps(rules: "RuleSet") -> _Axis:
    mode_1_dbm = min(dbm for dbm in rules.power.steps_dbm if dbm >= HIGHEST_MODE_1_DBM)
    return _steps(rules, "portable_dbm", max(rules.power.portable_dbm, mode_1_dbm))


def _after_the_first(steps: _Axis) -> _Axis:
    """Gives the columns of an adjacent table, which has none for the lowest power."""
    return f"{steps[0]}, after the first", steps[1][1:] or steps[1]


def _tables(
    section: str, tables: "TvSeparation | Uplink", rules: "RuleSet", rows: _Axis, steps: _Axis
) -> Faults:
    for name, table, columns in (
        (f"{section}.fixed_co_channel_km", tables.fixed_co_channel_km, steps),
        (f"{section}.fixed_adjacent_km", tables.fixed_adjacent_km, _after_the_first(steps)),
    ):
        yield from _length(name, table, rows, "rows")
        for number, row in enumerate(table, 1):
            yield from _length(f"{name} row {number}", row, columns)
            yield from _never_falling(f"{name} row {number}", row)
        for number, column in enumerate(zip(*table, strict=True), 1):
            yield from _never_falling(f"{name} column {number}", column)
    portable = _portable_steps(rules)
    yield from _distances(f"{section}.portable_co_channel_km", rules, portable)
    yield from _distances(f"{section}.portable_adjacent_km", rules, _after_the_first(portable))
    yield from _distances(f"{section}.mode_1_co_channel_km", rules, portable)


def _distances(name: str, rules: "RuleSet", axis: _Axis) -> Faults:
    yield from _one_for_each(name, rules, axis)
    yield from _never_falling(name, attrgetter(name)(rules))


def _one_for_each(name: str, rules: "RuleSet", axis: _Axis) -> Faults:
    return _length(name, attrgetter(name)(rules), axis)


def _length(name: str, cells: Sequence[object], axis: _Axis, what: str = "figures") -> Faults:
    source, needed = axis
    if len(cells) != len(needed):
        yield f"{name} has {len(cells)} {what}, and needs {len(needed)}: one for each of {source}"


def _never_falling(name: str, distances: Sequence[float]) -> Faults:
    for before, after in pairwise(distances):
        if after < before:
            yield f"{name} falls from {before:g} to {after:g}, though power or height rises"


def _in_order(lower_name: str, higher_name: str, rules: "RuleSet") -> Faults:
    lower, higher = attrgetter(lower_name)(rules), attrgetter(higher_name)(rules)
    if None not in (lower, higher) and lower > higher:
        yield f"{lower_name} is {lower:g}, which is above {higher_name}, {higher:g}"
