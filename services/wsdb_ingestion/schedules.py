"""When a timed protection is in force. Each refusal is a ValueError with the reason."""

import re
from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime, time, timedelta
from itertools import islice
from typing import Any

import icalendar
from dateutil.rrule import rrulestr

MOST_OCCURRENCES = 1000
YEAR = timedelta(days=366)
HAWAII_BEHIND_UTC = timedelta(hours=10)
FREQUENCIES = ("DAILY", "WEEKLY", "MONTHLY", "YEARLY")
# dateutil hunts for a rule's next date until the year 9999, which for 30 February takes seconds.
# The calendar repeats every 400 years, so the hunt is begun near the end of time instead.
CALENDAR_SHIFT_YEARS, LAST_YEAR = 7600, 2300

Window = tuple[datetime, datetime]


def occurrences(start: datetime, end: datetime, rrule: str | None = None) -> list[Window]:
    """Repeats keep the wall-clock times of `start`'s zone. A rule with no end runs for a year."""
    if not 1970 <= start.year <= end.year <= LAST_YEAR or end.astimezone(UTC) <= start.astimezone(
        UTC
    ):
        raise ValueError(f"it must end after it starts, between the years 1970 and {LAST_YEAR}")
    zone = start.tzinfo
    first = min(_instants(start)), max(_instants(end))
    if not rrule:
        return [first]
    local_start = start.replace(tzinfo=None)
    length = end.astimezone(zone).replace(tzinfo=None) - local_start

    starts = list(islice(_repeats(rrule, start, length), MOST_OCCURRENCES + 1))
    if len(starts) > MOST_OCCURRENCES:
        raise ValueError(f"the rule repeats more than {MOST_OCCURRENCES} times")
    zoned = (each.replace(tzinfo=zone) for each in starts)
    return merged(
        [first, *((min(_instants(each)), max(_instants(each + length))) for each in zoned)]
    )


def _instants(local: datetime) -> list[datetime]:
    """Two where the clocks change. The protection takes in both."""
    return [local.replace(fold=fold).astimezone(UTC) for fold in (0, 1)]


def merged(windows: Iterable[Window]) -> list[Window]:
    joined: list[Window] = []
    for start, end in sorted(windows):
        if joined and start <= joined[-1][1]:
            start, earlier_end = joined.pop()
            end = max(end, earlier_end)
        joined.append((start, end))
    return joined


def parse_icalendar(text: str) -> list[Window]:
    """WaveDB writes each line break as a backslash and an n."""
    try:
        events = icalendar.Calendar.from_ical(text.replace("\\n", "\r\n").encode()).events
        if not events or any("RDATE" in event for event in events):
            raise ValueError("it needs a VEVENT, with no RDATE")
        rules = [_rule_text(event.get("RRULE")) for event in events]
        spans = [_span_of(event.start, event.end) for event in events]
    except (ValueError, TypeError, AttributeError) as error:
        raise ValueError(f"it is not a usable iCalendar: {str(error)[:100]}") from error
    windows: list[Window] = []
    for (start, end), rule in zip(spans, rules, strict=True):
        if len(windows := windows + occurrences(start, end, rule)) > MOST_OCCURRENCES:
            raise ValueError(f"it has more than {MOST_OCCURRENCES} occurrences")
    return merged(windows)


def as_icalendar(windows: Iterable[Window]) -> str:
    lines = ["BEGIN:VCALENDAR"]
    for start, end in windows:
        times = f"DTSTART:{start:%Y%m%dT%H%M%SZ}", f"DTEND:{end:%Y%m%dT%H%M%SZ}"
        lines += ["BEGIN:VEVENT", *times, "END:VEVENT"]
    return "".join(f"{line}\\n" for line in (*lines, "END:VCALENDAR"))


def _repeats(rrule: str, start: datetime, length: timedelta) -> Iterator[datetime]:
    parts = dict(
        part.partition("=")[::2] for part in rrule.upper().removeprefix("RRULE:").split(";") if part
    )
    if parts.get("FREQ") not in FREQUENCIES or not re.fullmatch(r"[\w=,;:+-]+", rrule):
        raise ValueError(f"the rule must be one RRULE, with a FREQ of {', '.join(FREQUENCIES)}")
    if not re.fullmatch(r"0*[1-9]\d{0,2}", parts.get("INTERVAL", "1")):
        raise ValueError("the rule's INTERVAL must be from 1 to 999")
    local = start.replace(tzinfo=None)
    last = local + timedelta(days=365) - length if "COUNT" not in parts else None
    try:
        if until := parts.pop("UNTIL", None):
            given = datetime.fromisoformat(until if "T" in until else f"{until}T235959")
            last = given.astimezone(start.tzinfo).replace(tzinfo=None) if given.tzinfo else given
        text = ";".join(f"{name}={value}" for name, value in parts.items())
        for shifted in rrulestr(
            text, dtstart=local.replace(year=local.year + CALENDAR_SHIFT_YEARS)
        ):
            each = shifted.replace(year=shifted.year - CALENDAR_SHIFT_YEARS)
            if last and each > last:
                return
            yield each
    except (ValueError, TypeError, IndexError, OverflowError) as error:
        raise ValueError(f"the rule cannot be read: {error}") from error


def _span_of(start: date, end: date) -> Window:
    """A date, or a time in no known zone, is protected whichever zone of the states was meant."""
    first, last = _instant(start), _instant(end)
    is_zoned = isinstance(end, datetime) and end.tzinfo
    return first, last if is_zoned or last <= first else last + HAWAII_BEHIND_UTC


def _instant(moment: date) -> datetime:
    moment = moment if isinstance(moment, datetime) else datetime.combine(moment, time.min)
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)


def _rule_text(rule: Any) -> str | None:
    return None if rule is None else rule.to_ical().decode()
