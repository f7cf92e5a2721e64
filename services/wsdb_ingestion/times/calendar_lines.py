"""Reads the lines of RFC 5545 that say when an event recurs, as calendars write them.

Each refusal is a ValueError with the reason. A time has a zone only if its line gave one.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, tzinfo

from icalendar import vDuration
from icalendar.timezone import tzp

from wsdb_ingestion.times.recurrences import LAST_YEAR, MOST_OCCURRENCES
from wsdb_runtime.errors import shown

# Pasting may indent these lines, or turn the breaks before them into spaces.
_BEFORE_A_LINE = re.compile(r"\s(?=(?:RRULE|EXRULE|RDATE|EXDATE|DTSTART|DTEND)[:;])", re.IGNORECASE)
_LINE = re.compile(r'([A-Za-z-]+)((?:;[\w-]+=(?:"[^"]*"|[^";:]*))*):(.*)')
_PARAMETER = re.compile(r';([\w-]+)=("[^"]*"|[^";:]*)')
_DATE_OR_TIME = re.compile(r"\d{4}-?\d\d-?\d\d(T[\d:.Z+-]+)?")


@dataclass
class RecurrenceSet:
    """RFC 5545 3.8.5: a rule's occurrences, with some added and some taken out."""

    rule: str | None = None
    added: list[tuple[date, datetime | None]] = field(default_factory=list)
    """Each RDATE, with its end if it is a period."""
    excluded: list[date] = field(default_factory=list)
    start: date | None = None
    end: date | None = None


def split_lines(text: str) -> list[str]:
    """Splits text into lines, and joins those that are folded. A break may be written as `\\n`."""
    text = re.sub(r"(\\r)?\\n|\r\n?", "\n", text)
    text = re.sub(r"\n[ \t]", "", _BEFORE_A_LINE.sub("\n", text))
    return [line.strip() for line in text.split("\n") if line.strip()]


def parse_recurrence_set(lines: Iterable[str]) -> RecurrenceSet:
    """Takes RRULE, RDATE, EXDATE, DTSTART and DTEND lines. A rule needs no `RRULE:` before it."""
    found = RecurrenceSet()
    for name, zone, value in map(_parts, lines):
        if name == "RRULE":
            if found.rule not in (None, value):
                raise ValueError("it has two RRULE lines; book each rule on its own")
            found.rule = value
        elif name == "RDATE":
            found.added += (_addition(each, zone) for each in _listed(value))
        elif name == "EXDATE":
            found.excluded += (_moment(name, each, zone) for each in _listed(value))
        elif name == "DTSTART":
            found.start = _moment(name, value, zone)
        elif name == "DTEND":
            found.end = _moment(name, value, zone)
        else:
            raise ValueError(
                f"it has a line {shown(name)}; give only RRULE, RDATE, EXDATE, DTSTART and DTEND"
            )
        if max(len(found.added), len(found.excluded)) > MOST_OCCURRENCES:
            raise ValueError(f"it lists more than {MOST_OCCURRENCES} dates under {name}")
    return found


def _parts(line: str) -> tuple[str, tzinfo | None, str]:
    """Returns a line's name, the zone of its TZID, and its value."""
    if not (match := _LINE.fullmatch(line)):
        if re.match(r"[A-Za-z]+=", line):
            return "RRULE", None, line
        raise ValueError(
            f"{shown(line)} is not a rule like FREQ=WEEKLY;COUNT=3, or a line like EXDATE:20270311"
        )
    parameters = {name.upper(): text.strip('"') for name, text in _PARAMETER.findall(match[2])}
    zone = _zone(parameters["TZID"]) if "TZID" in parameters else None
    return match[1].upper(), zone, match[3].strip()


def _zone(name: str) -> tzinfo:
    """Also knows Windows' names, and those that an imported calendar has just defined."""
    with suppress(OSError, ValueError):
        # Thunderbird and Evolution put a path of their own before the usual name.
        for each in ("/".join(name.split("/")[-2:]), name):
            if zone := tzp.timezone(each):
                return zone
    raise ValueError(f"its TZID, {shown(name)}, is not a time zone")


def _listed(value: str) -> Iterator[str]:
    return filter(None, map(str.strip, value.split(",")))


def _moment(name: str, text: str, zone: tzinfo | None) -> date:
    with suppress(ValueError):
        if match := _DATE_OR_TIME.fullmatch(text.upper()):
            moment = datetime.fromisoformat(match[0]).replace(microsecond=0)
            if not 1970 <= moment.year <= LAST_YEAR:
                raise ValueError
            return moment.replace(tzinfo=moment.tzinfo or zone) if match[1] else moment.date()
    raise ValueError(
        f"its {name}, {shown(text)}, is not a date like 20270311 or a time like 20270311T190000,"
        f" between the years 1970 and {LAST_YEAR}"
    )


def _addition(text: str, zone: tzinfo | None) -> tuple[date, datetime | None]:
    first, slash, last = text.upper().partition("/")
    start = _moment("RDATE", first, zone)
    if not slash:
        return start, None
    with suppress(ValueError, OverflowError):
        is_length = last.lstrip("+").startswith("P")
        end = start + vDuration(last).td if is_length else _moment("RDATE", last, zone)
        if isinstance(start, datetime) and isinstance(end, datetime):
            return start, end
    raise ValueError(f"its RDATE, {shown(text)}, is not a period like 20270311T190000/PT3H")
