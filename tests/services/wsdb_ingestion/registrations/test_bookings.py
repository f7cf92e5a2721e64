"""A booking's venue, and shows that run into each other."""

import csv
from datetime import UTC, datetime

import pytest

from tests.support.worlds import CONTACT, World
from wsdb_ingestion.kinds.microphones import MICROPHONE, Microphones
from wsdb_ingestion.registrations.booking_warnings import recurrence_warnings
from wsdb_ingestion.sharing.export import public_file

YEAR = datetime.now(UTC).year + 1
BOOKING = {"callsign": "WMIC", "channels": [20], "points": [{"lat": 39.5, "lon": -100.9}]}
BOOKING |= {"start": f"{YEAR}-06-04T19:00", "end": f"{YEAR}-06-04T22:00"}
BOOKING |= {"timezone": "America/Chicago", "contact": CONTACT}


def test_a_venues_name_is_listed_exported_and_imported_again(tmp_path):
    def exported(world):
        return public_file(world.installation.store("ingestion"), MICROPHONE.layout.file_name)

    def venues(world):
        rows = csv.DictReader(exported(world).splitlines())
        return {row["channel_numbers"]: row.get("venue_name") for row in rows}

    world, name = World(tmp_path, reach=0), 'The "Opry", Hall B'
    world.register("microphones", **BOOKING)
    assert venues(world) == {"20": None}  # WaveDB's layout, with no column of ours
    named = world.register("microphones", **BOOKING | {"channels": [21], "venue": f" {name} "})
    assert named.details["venue"] == name
    assert venues(world) == {"20": "", "21": name}

    (folder := tmp_path / "copy").mkdir()
    (file := folder / "bookings.csv").write_text(exported(world))
    (copy := World(folder, reach=0)).load(file)
    assert venues(copy) == venues(world)


@pytest.mark.parametrize(
    ("rrule", "end", "hours"),
    [
        ("FREQ=WEEKLY;COUNT=4", "06-11T22:00", 171),
        ("FREQ=WEEKLY;COUNT=4", "06-04T22:00", None),
        ("FREQ=DAILY;COUNT=4", "06-05T19:00", None),  # each starts as the last ends
        ("FREQ=DAILY;COUNT=4", "06-05T19:30", 24.5),
        (f"RDATE:{YEAR}0604T210000", "06-04T22:00", 3),
        (f"FREQ=DAILY;COUNT=3\nEXDATE;VALUE=DATE:{YEAR}0605", "06-05T22:00", None),
    ],
)
def test_shows_that_overlap_draw_a_warning_with_their_length(rrule, end, hours):
    form = Microphones(**BOOKING | {"rrule": rrule, "end": f"{YEAR}-{end}"})
    warnings = recurrence_warnings(form, form.windows())
    expected = f"its occurrences overlap: the one on {YEAR}-06-04 lasts {hours} hours"
    assert [each.partition(",")[0] for each in warnings] == [expected] * bool(hours)
