"""When a timed protection is in force. Each refusal is a ValueError with the reason."""

from bisect import bisect_left
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from typing import Any

import icalendar

from wsdb_ingestion.times.recurrences import LAST_YEAR, MOST_OCCURRENCES, expand, parse_rrule
from wsdb_runtime.concurrency.poll_pressure import letting_polls_pass

MOST_RULES = 50  # in one calendar, since each has its own allowance of work
YEAR = timedelta(days=366)
SHORTEST_DAY = timedelta(hours=23)  # when the clocks go forward
HAWAII_BEHIND_UTC = timedelta(hours=10)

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

    zoned = (
        each.replace(tzinfo=zone) for each in letting_polls_pass(_repeats(rrule, start, length))
    )
    return merged(
        [first, *((min(_instants(each)), max(_instants(each + length))) for each in zoned)]
    )


def _instants(local: datetime) -> list[datetime]:
    """A local time in UTC, read both ways. They differ where the clocks change."""
    return [local.replace(fold=fold).astimezone(UTC) for fold in (0, 1)]


def merged(windows: Iterable[Window]) -> list[Window]:
    joined: list[Window] = []
    for start, end in sorted(windows):
        if joined and start <= joined[-1][1]:
            start, earlier_end = joined.pop()
            end = max(end, earlier_end)
        joined.append((start, end))
    return joined


def total_hours(windows: Iterable[Window]) -> float:
    return sum((end - start for start, end in windows), timedelta()) / timedelta(hours=1)


def most_starts_in_a_day(windows: Iterable[Window]) -> int:
    starts = sorted(start for start, _ in windows)
    counts = (bisect_left(starts, start + SHORTEST_DAY) - n for n, start in enumerate(starts))
    return max(counts, default=0)


def parse_icalendar(text: str) -> list[Window]:
    """The periods of a calendar. WaveDB writes each line break as a backslash and an n."""
    try:
        events = icalendar.Calendar.from_ical(text.replace("\\n", "\r\n").encode()).events
        if not events or any("RDATE" in event for event in events):
            raise ValueError("it needs a VEVENT, with no RDATE")
        rules = [_rule_text(event.get("RRULE")) for event in events]
        spans = [_span_of(event.start, event.end) for event in events]
    except (ValueError, TypeError, AttributeError) as error:
        raise ValueError(f"it is not a usable iCalendar: {str(error)[:100]}") from error
    if sum(map(bool, rules)) > MOST_RULES:
        raise ValueError(f"it has more than {MOST_RULES} recurrence rules")
    windows: list[Window] = []
    for (start, end), rule in zip(spans, rules, strict=True):
        if len(windows := windows + occurrences(start, end, rule)) > MOST_OCCURRENCES:
            raise ValueError(f"it has more than {MOST_OCCURRENCES} occurrences")
    return merged(windows)


def as_icalendar(windows: Iterable[Window]) -> str:
    lines = ["BEGIN:VCALENDAR"]
    for start, end in letting_polls_pass(windows):
        times = f"DTSTART:{start:%Y%m%dT%H%M%SZ}", f"DTEND:{end:%Y%m%dT%H%M%SZ}"
        lines += ["BEGIN:VEVENT", *times, "END:VEVENT"]
    return "".join(f"{line}\\n" for line in (*lines, "END:VCALENDAR"))


def _repeats(rrule: str, start: datetime, length: timedelta) -> list[datetime]:
    rule, local = parse_rrule(rrule), start.replace(tzinfo=None)
    if (last := rule.until) is None:
        last = local + timedelta(days=365) - length if rule.count is None else None
    elif last.tzinfo:
        try:
            last = last.astimezone(start.tzinfo).replace(tzinfo=None)
        except OverflowError:
            raise ValueError("the rule's UNTIL is too far from the present") from None
    return expand(rule, local, last)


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
