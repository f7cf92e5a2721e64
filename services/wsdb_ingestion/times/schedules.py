"""When a timed protection is in force. Each refusal is a ValueError with the reason."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from itertools import pairwise
from typing import Any

import icalendar

from wsdb_ingestion.times.calendar_lines import RecurrenceSet, parse_recurrence_set, split_lines
from wsdb_ingestion.times.recurrences import LAST_YEAR, MOST_OCCURRENCES, expand, parse_rrule

MOST_RULES = 50  # in one calendar, since each has its own allowance of work
YEAR = timedelta(days=366)
SHORTEST_DAY = timedelta(hours=23)  # when the clocks go forward
HAWAII_BEHIND_UTC = timedelta(hours=10)

Window = tuple[datetime, datetime]


def occurrences(start: datetime, end: datetime, rrule: str | None = None) -> list[Window]:
    """Returns the periods of a booking. `rrule` may have RDATE and EXDATE lines beside its rule.

    Repeats keep the wall-clock times of `start`'s zone. A rule with no end runs for a year.
    """
    recurrence = parse_recurrence_set(split_lines(rrule or ""))
    _check_agreement(recurrence, start, end)
    return _some(_windows(start, end, recurrence))


def unused_exclusions(start: datetime, end: datetime, rrule: str) -> list[date]:
    """Returns the EXDATEs that take out no occurrence."""
    recurrence = parse_recurrence_set(split_lines(rrule))
    if not recurrence.excluded:
        return []
    named = {name for first, _ in _spans(start, end, recurrence) for name in _names_of(first)}
    return [each for each in recurrence.excluded if _exclusion(each, start) not in named]


def first_overlapping(start: datetime, end: datetime, rrule: str) -> Window | None:
    """Returns the first occurrence that has not ended when the next starts, on `start`'s clocks."""
    spans = sorted(set(_kept_spans(start, end, parse_recurrence_set(split_lines(rrule)))))
    return next((sooner for sooner, later in pairwise(spans) if later[0] < sooner[1]), None)


def _windows(start: datetime, end: datetime, recurrence: RecurrenceSet) -> list[Window]:
    return merged(
        (min(_instants(first)), max(_instants(last)))
        for first, last in _kept_spans(start, end, recurrence)
    )


def _kept_spans(start: datetime, end: datetime, recurrence: RecurrenceSet) -> list[Window]:
    excluded = {_exclusion(each, start) for each in recurrence.excluded}
    spans = _spans(start, end, recurrence)
    return [span for span in spans if excluded.isdisjoint(_names_of(span[0]))]


def _spans(start: datetime, end: datetime, recurrence: RecurrenceSet) -> list[Window]:
    """Returns every occurrence, on the clocks of `start`'s zone, before any is excluded."""
    _check_order(start, end)
    zone, spans = start.tzinfo, [(start, end)]
    length = end.astimezone(zone).replace(tzinfo=None) - start.replace(tzinfo=None)
    repeats = _repeats(recurrence.rule, start, length) if recurrence.rule is not None else []
    spans += ((each.replace(tzinfo=zone), (each + length).replace(tzinfo=zone)) for each in repeats)
    for added, period_end in recurrence.added:
        first = _on_clocks_of(start, added)
        spans.append((first, _on_clocks_of(start, period_end) if period_end else first + length))
        if period_end:
            _check_order(*spans[-1], subject="an RDATE's period")
    if len({first for first, _ in spans}) > MOST_OCCURRENCES + 1:
        raise ValueError(f"it has more than {MOST_OCCURRENCES} occurrences")
    return spans


def _check_order(start: datetime, end: datetime, subject: str = "it") -> None:
    is_in_range = 1970 <= start.year <= end.year <= LAST_YEAR
    if not is_in_range or end.astimezone(UTC) <= start.astimezone(UTC):
        raise ValueError(
            f"{subject} must end after it starts, between the years 1970 and {LAST_YEAR}"
        )


def _check_agreement(recurrence: RecurrenceSet, start: datetime, end: datetime) -> None:
    """Refuses a DTSTART or DTEND line that contradicts the booking's own times."""
    for name, given, own in (("start", recurrence.start, start), ("end", recurrence.end, end)):
        if given and _exclusion(given, start) not in _names_of(own):
            raise ValueError(
                f"its DT{name.upper()} line says {given.isoformat()}, but its {name} is"
                f" {own.isoformat()}; make them agree, or leave the line out"
            )
    given, picks_days = recurrence.start, "BY" in (recurrence.rule or "").upper()
    if picks_days and isinstance(given, datetime) and given.date() != start.date():
        raise ValueError(
            f"its DTSTART line is on another day than its start, in {start.tzinfo}, so the days"
            " of its rule are unclear; give DTSTART in that time zone"
        )


def _some(windows: list[Window]) -> list[Window]:
    """An entity with no windows would be in force for good."""
    if not windows:
        raise ValueError("its EXDATE takes out every occurrence")
    return windows


def _on_clocks_of(start: datetime, moment: date) -> datetime:
    """Gives a date the time of day of `start`, and a time with no zone its zone."""
    if not isinstance(moment, datetime):
        return datetime.combine(moment, start.timetz())
    return moment.astimezone(start.tzinfo) if moment.tzinfo else moment.replace(tzinfo=start.tzinfo)


def _exclusion(moment: date, start: datetime) -> date:
    return _on_clocks_of(start, moment).astimezone(UTC) if isinstance(moment, datetime) else moment


def _names_of(first: datetime) -> list[date]:
    """An EXDATE may name an occurrence by its day, or by the moment of its start."""
    return [first.date(), *_instants(first)]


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
        if not events:
            raise ValueError("it needs a VEVENT")
        spans = [_span_of(event.start, event.end) for event in events]
        recurrences = list(map(_recurrence_of, events, _lines_by_event(text)))
    except (ValueError, TypeError, AttributeError) as error:
        raise ValueError(f"it is not a usable iCalendar: {str(error)[:200]}") from error
    if sum(bool(each.rule) for each in recurrences) > MOST_RULES:
        raise ValueError(f"it has more than {MOST_RULES} recurrence rules")
    windows: list[Window] = []
    for (start, end), recurrence in zip(spans, recurrences, strict=True):
        if len(windows := windows + _windows(start, end, recurrence)) > MOST_OCCURRENCES:
            raise ValueError(f"it has more than {MOST_OCCURRENCES} occurrences")
    return _some(merged(windows))


def _lines_by_event(text: str) -> list[list[str]]:
    events: list[list[str]] = []
    is_inside = False
    for line in split_lines(text):
        if line.upper() in ("BEGIN:VEVENT", "END:VEVENT"):
            if is_inside := line.upper() == "BEGIN:VEVENT":
                events.append([])
        elif is_inside:
            events[-1].append(line)
    return events


def _recurrence_of(event: icalendar.Event, lines: Sequence[str]) -> RecurrenceSet:
    """The dates are read from the lines, since icalendar takes a day with a TZID for midnight."""
    recurrence = parse_recurrence_set(each for each in lines if each.upper().startswith("RDATE"))
    recurrence.rule = _rule_text(event.get("RRULE"))
    if not (isinstance(event.start, datetime) and event.start.tzinfo):
        recurrence.added = [
            _span_of(first, last) if last else (first, None) for first, last in recurrence.added
        ]
    # With an EXDATE that cannot be read, the event is protected on all its days rather than none.
    with suppress(ValueError):
        exclusions = (each for each in lines if each.upper().startswith("EXDATE"))
        recurrence.excluded = parse_recurrence_set(exclusions).excluded
    return recurrence


def as_icalendar(windows: Iterable[Window]) -> str:
    lines = ["BEGIN:VCALENDAR"]
    for start, end in windows:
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
