"""RDATE and EXDATE (RFC 5545 3.8.5), as calendars write them. US clocks change on 14 March 2027."""

from zoneinfo import ZoneInfo

import pytest
from pydantic import ValidationError

from tests.support.worlds import CONTACT
from wsdb_ingestion.kinds.microphones import Microphones
from wsdb_ingestion.registrations.booking_warnings import recurrence_warnings
from wsdb_ingestion.times.schedules import parse_icalendar
from wsdb_runtime.errors import RefusalError

THURSDAYS = "RRULE:FREQ=WEEKLY;COUNT=3"
WITHOUT_THE_SECOND = [
    "EXDATE:20270312T010000Z",
    "EXDATE:20270311T190000",
    "EXDATE;TZID=America/Chicago:20270311T190000",
    "EXDATE;TZID=America/New_York:20270311T200000",
    'EXDATE;TZID="Central Standard Time":20270311T190000',
    "EXDATE;TZID=/mozilla.org/20050126_1/America/Chicago:20270311T190000",
    "EXDATE;VALUE=DATE:20270311",
    "EXDATE;VALUE=DATE;TZID=America/Chicago:20270311",
    "EXDATE:2027-03-11T19:00:00-06:00",
    "exdate:20270312t010000z,",
    "EXDATE;TZID=America/Chi\r\n cago:20270311T1\r\n\t90000",
]
ADDITIONS = [
    ("RDATE:20270320T190000Z", ["20 14-17"]),
    ("RDATE;TZID=America/Chicago:20270320T140000,20270321T150000", ["20 14-17", "21 15-18"]),
    ("RDATE;VALUE=DATE:20270320", ["20 19-22"]),
    ("RDATE;VALUE=PERIOD:20270320T190000Z/PT1H", ["20 14-15"]),
    ("RDATE;VALUE=PERIOD;TZID=US/Central:20270320T090000/20270320T230000", ["20 09-23"]),
    ("RDATE;VALUE=DATE:20270320,20270321\nEXDATE;VALUE=DATE:20270320", ["21 19-22"]),
]


def booking(rrule, timezone="America/Chicago"):
    return Microphones(
        callsign="WQAB123",
        contact=CONTACT,
        channels=[20],
        points=[{"lat": 39.5, "lon": -101.9}],
        start="2027-03-04T19:00",
        end="2027-03-04T22:00",
        timezone=timezone,
        rrule=rrule,
    )


def calendar(*events):
    times = "DTSTART;TZID=America/Chicago:20270304T190000\nDURATION:PT3H"
    body = "".join(f"BEGIN:VEVENT\n{times}\n{lines}\nEND:VEVENT\n" for lines in events)
    return f"BEGIN:VCALENDAR\n{body}END:VCALENDAR\n".replace("\r", "").replace("\n", "\\n")


def shows(windows):
    """Each as its day in March, and its hours in Chicago."""
    local = ([each.astimezone(ZoneInfo("America/Chicago")) for each in pair] for pair in windows)
    return [f"{start.day} {start:%H}-{end:%H}" for start, end in local]


@pytest.mark.parametrize("line", WITHOUT_THE_SECOND)
def test_an_exdate_takes_out_one_show_and_count_does_not_replace_it(line):
    form = booking(lines := f"{THURSDAYS}\n{line}")
    assert shows(form.windows()) == ["4 19-22", "18 19-22"]
    assert recurrence_warnings(form, form.windows()) == []
    assert parse_icalendar(calendar(lines)) == form.windows()


@pytest.mark.parametrize(("lines", "added"), ADDITIONS)
def test_an_rdate_adds_shows(lines, added):
    assert shows(booking(lines).windows()) == ["4 19-22", *added]
    assert shows(parse_icalendar(calendar(lines))) == ["4 19-22", *added]


@pytest.mark.parametrize("between", ["\n", "\r\n", "\r", "\\n", " ", "\n    ", "\n\n"])
def test_lines_are_told_apart_however_they_were_pasted(between):
    start = "DTSTART;TZID=America/Chicago:20270304T190000"
    lines = start, "EXDATE:20270305T010000Z", THURSDAYS, "EXDATE:20270319T000000Z"
    form = booking(between.join(lines), timezone=None)
    assert (form.timezone, shows(form.windows())) == ("America/Chicago", ["11 19-22"])


def test_an_exdate_that_names_no_show_is_warned_of():
    form = booking(f"{THURSDAYS}\nEXDATE:20270311T190000Z")
    assert len(form.windows()) == 3
    (warning,) = recurrence_warnings(form, form.windows())
    assert "takes nothing out at 2027-03-11T19:00:00+00:00" in warning


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        ("EXDATE;VALUE=DATE:20270304", "every occurrence"),
        ("EXDATE:11 March", "'11 March', is not a date"),
        ("EXDATE:00010101T000000Z", "between the years"),
        ("EXDATE;TZID=America:20270311T190000", "not a time zone"),
        ("RDATE:20270320T190000Z/20270319T190000Z", "must end after it starts"),
        ("RDATE:20270320T190000Z/P99999999999W", "not a period"),
        ("RDATE:20290320", "one year at most"),
        ("RDATE:" + "20270320," * 1001, "more than 1000"),
        (f"DTSTART:20270304T190000Z\n{THURSDAYS}", "make them agree"),
        ("DTSTART:20270305T010000Z\nRRULE:FREQ=WEEKLY;BYDAY=FR", "another day"),
        (f"{THURSDAYS}\nRRULE:FREQ=DAILY", "two RRULE"),
        (f"{THURSDAYS}\nEXRULE:FREQ=DAILY", "'EXRULE'"),
        ("every Thursday", "is not a rule"),
    ],
    ids=lambda text: text[:30],
)
def test_lines_that_cannot_be_followed_are_refused_with_the_reason(lines, reason):
    with pytest.raises((RefusalError, ValidationError), match=reason):
        booking(lines).windows()


def test_an_imported_exdate_bears_only_on_its_own_event():
    both = calendar(f"{THURSDAYS}\nEXDATE;VALUE=DATE:20270311", THURSDAYS)
    assert len(parse_icalendar(both)) == 3


def test_an_imported_exdate_that_cannot_be_read_leaves_every_show_protected():
    assert len(parse_icalendar(calendar(f"{THURSDAYS}\nEXDATE:soon"))) == 3


def test_an_imported_calendar_with_no_show_left_is_not_taken_for_a_permanent_one():
    with pytest.raises(ValueError, match="every occurrence"):
        parse_icalendar(calendar("EXDATE;VALUE=DATE:20270304"))
