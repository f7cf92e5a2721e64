"""Recurrence rules: dateutil is the outside answer for those that it can finish."""

import random
from datetime import UTC, datetime, timedelta
from itertools import takewhile

import pytest
from dateutil.rrule import rrulestr

from wsdb_ingestion.times import recurrences
from wsdb_ingestion.times.recurrences import FREQUENCIES, WEEKDAYS, expand, parse_rrule
from wsdb_ingestion.times.schedules import occurrences, parse_icalendar

START = datetime(2027, 3, 5, 19, tzinfo=UTC)
END = START + timedelta(hours=3)
NO_SUCH_POSITIONS = "FREQ=DAILY;BYSETPOS=" + ",".join(map(str, range(2, 140)))


def some(draw, values, most=3):
    return ",".join(map(str, draw.sample(list(values), draw.randint(1, most))))


def signed(most):
    return [*range(-most, 0), *range(1, most + 1)]


def tame_rule(draw):
    """It recurs every few years at least, so dateutil's search ends."""
    frequency = draw.choice(FREQUENCIES)
    parts = {"FREQ": frequency, "WKST": draw.choice(WEEKDAYS)}
    days = [{}, {"BYDAY": some(draw, WEEKDAYS)}, {"BYMONTHDAY": some(draw, signed(28))}]
    if frequency in ("MONTHLY", "YEARLY"):
        days.append({"BYDAY": some(draw, (f"{n}{day}" for n in signed(4) for day in WEEKDAYS))})
        days.append({"BYDAY": "MO,TU,WE,TH,FR", "BYSETPOS": some(draw, signed(20))})
    if draw.random() < 0.3:
        parts["BYMONTH"] = some(draw, range(1, 13), 6)
    else:
        parts["INTERVAL"] = draw.choice([1, 1, 2, 3, 5])
        if frequency == "YEARLY":
            days.append({"BYYEARDAY": some(draw, signed(365))})
            days.append({"BYWEEKNO": some(draw, signed(51)), "BYDAY": some(draw, WEEKDAYS)})
    parts |= draw.choice(days)
    if draw.random() < 0.3:
        parts |= {"BYHOUR": some(draw, range(24), 2), "BYMINUTE": draw.randrange(60)}
    if draw.random() < 0.3:
        parts["COUNT"] = draw.randint(1, 30)
    return ";".join(f"{name}={value}" for name, value in parts.items())


def wild_rule(draw):
    numbers = [*signed(400), 0, 10**30, "", "x", "MO", "-1FR", "99SU", "20270101", "00010101T00Z"]
    values = {"BYDAY": [*WEEKDAYS, "5MO", "-53SU"], "BYMONTH": range(1, 13), "WKST": WEEKDAYS}
    values |= {"BYMONTHDAY": signed(31), "BYYEARDAY": signed(366), "BYSETPOS": signed(366)}
    values |= {"BYWEEKNO": signed(53), "BYHOUR": range(24), "BYSECOND": range(60)}
    parts = {"FREQ": draw.choice(FREQUENCIES)}
    for name in draw.sample(sorted(values), draw.randint(0, 4)):
        parts[name] = some(draw, values[name], 1 if name == "WKST" else 7)
    parts |= draw.choice(
        [{}, {"COUNT": draw.randrange(2000)}, {"UNTIL": "99991231"}, {"INTERVAL": 999, "COUNT": 9}]
    )
    if draw.random() < 0.3:
        parts[draw.choice([*values, "UNTIL", "COUNT", "BYEASTER"])] = draw.choice(numbers[-12:])
    return ";".join(f"{name}={value}" for name, value in parts.items())


@pytest.fixture
def days_tried(monkeypatch):
    tried, falls_on = [], recurrences._falls_on
    monkeypatch.setattr(
        recurrences, "_falls_on", lambda rule, day: tried.append(day) or falls_on(rule, day)
    )
    return tried


@pytest.mark.parametrize("seed", range(5))
def test_a_tame_rule_gives_the_times_that_dateutil_does(seed):
    draw = random.Random(seed)
    for _ in range(200):
        start = START.replace(tzinfo=None) + timedelta(minutes=draw.randrange(5_000_000))
        start, text = start.replace(day=min(start.day, 28)), tame_rule(draw)
        last = start + timedelta(days=450 if "DAILY" in text else 1100)
        expected = list(takewhile(last.__ge__, rrulestr(text, dtstart=start)))
        assert expand(parse_rrule(text), start, last) == expected, (text, start)


@pytest.mark.parametrize("seed", range(3))
def test_any_rule_is_expanded_or_refused_within_the_budget(seed, days_tried):
    draw, outcomes = random.Random(seed), set()
    for _ in range(150):
        days_tried.clear()
        text = wild_rule(draw)
        try:
            windows = occurrences(START, END, text)
        except ValueError as error:
            assert str(error).startswith("the rule"), text
            outcomes.add("refused")
        else:
            assert (windows[0][0], len(windows) <= 1001) == (START, True), text
            outcomes.add("recurs" if len(windows) > 1 else "once")
        assert len(days_tried) <= 8000, text
    assert outcomes == {"refused", "recurs", "once"}


@pytest.mark.parametrize("rule", [NO_SUCH_POSITIONS, "FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30"])
@pytest.mark.parametrize(("ending", "most_days"), [("", 366), (";COUNT=5", 8000)])
def test_a_rule_that_never_recurs_gives_the_first_occurrence(rule, ending, most_days, days_tried):
    assert occurrences(START, END, rule + ending) == [(START, END)]
    assert 0 < len(days_tried) <= most_days


@pytest.mark.parametrize(
    ("rule", "reason"),
    [
        ("FREQ=DAILY;BYMONTH=2;BYMONTHDAY=29;COUNT=50", "more than 8000 days"),
        ("FREQ=DAILY;BYMONTHDAY=32", "BYMONTHDAY must be from -31 to 31"),
        ("FREQ=WEEKLY;BYDAY=MONDAY", "BYDAY needs days like MO"),
        ("FREQ=WEEKLY;BYDAY=MO;BYDAY=TU", "twice"),
        ("FREQ=WEEKLY;UNTIL=SOON", "UNTIL"),
    ],
)
def test_a_refusal_names_its_cause(rule, reason):
    with pytest.raises(ValueError, match=reason):
        occurrences(START, END, rule)


def test_a_stored_calendar_has_the_same_budget(days_tried):
    def calendar(rule, events=1):
        event = f"BEGIN:VEVENT\nDTSTART:20270305T190000Z\nDTEND:20270305T220000Z\nRRULE:{rule}\n"
        text = "BEGIN:VCALENDAR\n" + (event + "END:VEVENT\n") * events + "END:VCALENDAR\n"
        return text.replace("\n", "\\n")

    assert parse_icalendar(calendar(NO_SUCH_POSITIONS)) == [(START, END)]
    assert 0 < len(days_tried) <= 366
    assert len(parse_icalendar(calendar("FREQ=YEARLY;UNTIL=20991231"))) == 73
    with pytest.raises(ValueError, match="more than 50 recurrence rules"):
        parse_icalendar(calendar(NO_SUCH_POSITIONS, 51))
