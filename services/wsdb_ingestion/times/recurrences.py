"""Reads and expands an RFC 5545 recurrence rule, within a fixed amount of work.

dateutil is not used, because one step of its search can run to the year 9999 and cannot be stopped.
Each refusal is a ValueError with the reason. Times here are wall-clock times, with no zone.
"""

import re
from calendar import isleap, monthrange
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from itertools import count, product

from wsdb_runtime.errors import shown

MOST_OCCURRENCES = 1000
MOST_DAYS_SEARCHED = 8000  # enough for that many weekly occurrences
LAST_YEAR = 2300
FREQUENCIES = ("DAILY", "WEEKLY", "MONTHLY", "YEARLY")
WEEKDAYS = ("MO", "TU", "WE", "TH", "FR", "SA", "SU")

# A part whose range takes in negative numbers counts back from the end with them, and has no zero.
_RANGES = {
    "BYMONTH": (1, 12),
    "BYWEEKNO": (-53, 53),
    "BYYEARDAY": (-366, 366),
    "BYMONTHDAY": (-31, 31),
    "BYHOUR": (0, 23),
    "BYMINUTE": (0, 59),
    "BYSECOND": (0, 59),
    "BYSETPOS": (-366, 366),
}
_PARTS = {"FREQ", "INTERVAL", "COUNT", "UNTIL", "WKST", "BYDAY", *_RANGES}
_WEEKDAY = re.compile(rf"([+-]?(?:0?[1-9]|[1-4][0-9]|5[0-3]))?({'|'.join(WEEKDAYS)})")
_TOO_MANY = f"the rule repeats more than {MOST_OCCURRENCES} times"


@dataclass(frozen=True)
class Recurrence:
    """The parts of an RRULE. A part that is an empty set puts no condition on a day."""

    frequency: str
    interval: int
    count: int | None
    until: datetime | None
    """The rule's UNTIL. It has a time zone only if the rule gave one."""
    week_start: int
    months: frozenset[int]
    weeks: frozenset[int]
    year_days: frozenset[int]
    month_days: frozenset[int]
    weekdays: frozenset[tuple[int, int]]
    """Each is a place and a weekday: (-1, 4) is the last Friday, and (0, 4) is every Friday."""
    hours: frozenset[int]
    minutes: frozenset[int]
    seconds: frozenset[int]
    positions: frozenset[int]


def parse_rrule(text: str) -> Recurrence:
    pairs = [
        part.partition("=")[::2] for part in text.upper().removeprefix("RRULE:").split(";") if part
    ]
    parts = dict(pairs)
    if parts.get("FREQ") not in FREQUENCIES or not re.fullmatch(r"[\w=,;:+-]+", text, re.ASCII):
        raise ValueError(f"the rule must be one RRULE, with a FREQ of {', '.join(FREQUENCIES)}")
    if unknown := parts.keys() - _PARTS:
        raise ValueError(f"the rule cannot be read: RFC 5545 has no part {shown(min(unknown))}")
    if len(set(pairs)) > len(parts):
        raise ValueError("the rule gives one of its parts twice, with different values")
    if not re.fullmatch(r"0{0,9}[1-9]\d{0,2}", parts.get("INTERVAL", "1")):
        raise ValueError("the rule's INTERVAL must be from 1 to 999")
    if not re.fullmatch(r"\d{1,18}", parts.get("COUNT", "1")):
        raise ValueError("the rule's COUNT must be a whole number")
    if parts.get("WKST", "MO") not in WEEKDAYS:
        raise ValueError(f"the rule's WKST must be one of {', '.join(WEEKDAYS)}")
    return Recurrence(
        frequency=parts["FREQ"],
        interval=int(parts.get("INTERVAL", "1")),
        count=int(parts["COUNT"]) if "COUNT" in parts else None,
        until=_until(parts["UNTIL"]) if parts.get("UNTIL") else None,
        week_start=WEEKDAYS.index(parts.get("WKST", "MO")),
        months=_numbers(parts, "BYMONTH"),
        weeks=_numbers(parts, "BYWEEKNO"),
        year_days=_numbers(parts, "BYYEARDAY"),
        month_days=_numbers(parts, "BYMONTHDAY"),
        weekdays=_weekdays(parts),
        hours=_numbers(parts, "BYHOUR"),
        minutes=_numbers(parts, "BYMINUTE"),
        seconds=_numbers(parts, "BYSECOND"),
        positions=_numbers(parts, "BYSETPOS"),
    )


def expand(rule: Recurrence, start: datetime, last: datetime | None) -> list[datetime]:
    """The rule's times from `start` to `last`, both included, in order.

    A rule that gives no later time within MOST_DAYS_SEARCHED is taken never to recur.
    """
    rule, found, searched = _completed(rule, start), list[datetime](), 0
    if len(rule.hours) * len(rule.minutes) * len(rule.seconds) > MOST_OCCURRENCES:
        raise ValueError(f"the rule names more than {MOST_OCCURRENCES} times of day")
    times = sorted(time(*each) for each in product(rule.hours, rule.minutes, rule.seconds))
    positions = sorted(rule.positions, key=abs)
    for first_day, candidates in _periods(rule, start.date()):
        if len(found) == rule.count or (last and first_day > last.date()):
            break
        if (searched := searched + max(1, len(candidates))) > MOST_DAYS_SEARCHED:
            if found and found[-1] > start:
                raise ValueError(
                    f"the rule needs a search of more than {MOST_DAYS_SEARCHED} days;"
                    " end it sooner, with UNTIL or a smaller COUNT"
                )
            break
        days = [day for day in candidates if _falls_on(rule, day)]
        for each in _moments(days, times, positions, start.date()):
            if len(found) == rule.count or (last and each > last):
                return found
            if each >= start:
                found.append(each)
            if len(found) > MOST_OCCURRENCES:
                raise ValueError(_TOO_MANY)
    return found


def _numbers(parts: dict[str, str], name: str) -> frozenset[int]:
    least, most = _RANGES[name]
    texts = parts[name].split(",") if name in parts else []
    for text in texts:
        is_number = re.fullmatch(r"[+-]?\d{1,3}", text)
        if not is_number or not least <= int(text) <= most or (least and not int(text)):
            span = f"{least} to {most}" + ", and not 0" * (least < 0)
            raise ValueError(f"the rule's {name} must be from {span}; it has {shown(text)}")
    return frozenset(map(int, texts))


def _weekdays(parts: dict[str, str]) -> frozenset[tuple[int, int]]:
    weekdays, has_places = set(), parts["FREQ"] in ("MONTHLY", "YEARLY")
    for text in parts["BYDAY"].split(",") if "BYDAY" in parts else []:
        if not (match := _WEEKDAY.fullmatch(text)):
            raise ValueError(f"the rule's BYDAY needs days like MO or -1FR; it has {shown(text)}")
        weekdays.add((int(match[1] or 0) if has_places else 0, WEEKDAYS.index(match[2])))
    return frozenset(weekdays)


def _until(text: str) -> datetime:
    try:
        return datetime.fromisoformat(text if "T" in text else f"{text}T235959")
    except ValueError:
        raise ValueError(f"the rule's UNTIL, {shown(text)}, is not a date or a time") from None


def _completed(rule: Recurrence, start: datetime) -> Recurrence:
    """RFC 5545 takes what the rule does not say from the first occurrence."""
    rule = replace(
        rule,
        hours=rule.hours or frozenset([start.hour]),
        minutes=rule.minutes or frozenset([start.minute]),
        seconds=rule.seconds or frozenset([start.second]),
    )
    if rule.frequency == "DAILY" or any(
        (rule.weeks, rule.year_days, rule.month_days, rule.weekdays)
    ):
        return rule
    if rule.frequency == "WEEKLY":
        return replace(rule, weekdays=frozenset([(0, start.weekday())]))
    if rule.frequency == "YEARLY" and not rule.months:
        rule = replace(rule, months=frozenset([start.month]))
    return replace(rule, month_days=frozenset([start.day]))


def _periods(rule: Recurrence, start: date) -> Iterator[tuple[date, list[date]]]:
    """The first day of each day, week, month or year that the rule visits, and the days to try."""
    week = start - timedelta((start.weekday() - rule.week_start) % 7)
    for step in count(0, rule.interval):
        if rule.frequency == "DAILY":
            days = [first := start + timedelta(step)]
        elif rule.frequency == "WEEKLY":
            first = week + timedelta(weeks=step)
            days = [first + timedelta(offset) for offset in range(7)]
        elif rule.frequency == "MONTHLY":
            year, month = divmod(12 * start.year + start.month - 1 + step, 12)
            first, days = date(year, month + 1, 1), _days_to_try(rule, year, month + 1)
        else:
            first, months = date(start.year + step, 1, 1), sorted(rule.months or range(1, 13))
            days = [day for month in months for day in _days_to_try(rule, first.year, month)]
        if first.year > LAST_YEAR:
            return
        yield first, days


def _days_to_try(rule: Recurrence, year: int, month: int) -> list[date]:
    length = monthrange(year, month)[1]
    named = {day if day > 0 else length + 1 + day for day in rule.month_days}
    numbers = sorted(named or range(1, length + 1))
    return [date(year, month, day) for day in numbers if 1 <= day <= length]


def _falls_on(rule: Recurrence, day: date) -> bool:
    if rule.months and day.month not in rule.months:
        return False
    if rule.month_days and rule.month_days.isdisjoint(_places(*_in_month(day))):
        return False
    if rule.year_days and rule.year_days.isdisjoint(_places(*_in_year(day))):
        return False
    if rule.weeks:
        # A week belongs to the year that holds its fourth day.
        fourth = day + timedelta(3 - (day.weekday() - rule.week_start) % 7)
        if rule.weeks.isdisjoint(_places(*_in_year(fourth), days_each=7)):
            return False
    if not rule.weekdays or (0, day.weekday()) in rule.weekdays:
        return True
    if rule.frequency in ("DAILY", "WEEKLY"):
        return False
    within = _in_month if rule.frequency == "MONTHLY" or rule.months else _in_year
    return any((n, day.weekday()) in rule.weekdays for n in _places(*within(day), days_each=7))


def _in_month(day: date) -> tuple[int, int]:
    return day.day, monthrange(day.year, day.month)[1]


def _in_year(day: date) -> tuple[int, int]:
    return (day - date(day.year, 1, 1)).days + 1, 365 + isleap(day.year)


def _places(number: int, length: int, days_each: int = 1) -> tuple[int, int]:
    """Where day `number` of `length` stands, counted from the start and back from the end."""
    return (number - 1) // days_each + 1, -((length - number) // days_each + 1)


def _moments(
    days: list[date], times: list[time], positions: list[int], first_day: date
) -> Iterator[datetime]:
    """The occurrences in one period. `positions` is sorted by size, so the search stops early."""
    if not positions:
        yield from (datetime.combine(day, at) for day in days if day >= first_day for at in times)
        return
    total, indexes = len(days) * len(times), set()
    for position in positions:
        if abs(position) > total:
            break
        indexes.add(position - 1 if position > 0 else total + position)
    for index in sorted(indexes):
        yield datetime.combine(days[index // len(times)], times[index % len(times)])
