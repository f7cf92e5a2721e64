"""A damaged file is refused, or warns of its row, or protects at least as much as the good one.

No grant can be higher where every zone of the good file lies within one of the damaged file's.
Each is imported into an empty store, where no earlier record can cover for a lost one.
"""

import csv
import io
import json
import random
import re

import pytest
import shapely

from tests.support.paws import square
from tests.support.station_files import PATTERN, SITE, LmsDump, fcc_contours, tv_query_line
from tests.support.worlds import STATION, World
from wsdb_runtime.errors import RefusalError

NAMES = ("KAAA", "KBBB", "KCCC")
SCHEDULE = r"BEGIN:VCALENDAR\nBEGIN:VEVENT\nDTSTART:20990101T000000Z\nDTEND:20990102T000000Z\n"
SCHEDULE += r"RRULE:FREQ=DAILY;COUNT=3\nEND:VEVENT\nEND:VCALENDAR\n"
RECEIVER = {"receiver_latitude": 39.9, "receiver_longitude": -101.2}
LINK = RECEIVER | {"transmitter_latitude": 39.1, "transmitter_longitude": -101.1}
PLACE = {"latitude": 39.9, "longitude": -101.2}
LAST = {"country": "USA"}  # so that a row cut in its last cell loses nothing that protects


def table(rows):
    writer = csv.DictWriter(text := io.StringIO(), rows[0], lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def each_named(row):
    return table(
        [{"callsign": name, "channel_number": 20 + n} | row for n, name in enumerate(NAMES)]
    )


def lms_dump():
    dump = LmsDump().facility().licence(pattern=PATTERN, kw=50).licence("A0", year=2010)
    dump.licence("A2", service="DTX", year=2024, kw=2)
    return dump.facility("KBBB", "LPD", latest="B1").licence("B1", "KBBB", "LPD", channel=9).texts()


def geojson():
    features = (
        {"type": "Feature", "properties": {"callsign": name, "channel": 20 + n, "country": "USA"}}
        | {"geometry": square(*SITE, 0.2)}
        for n, name in enumerate(NAMES)
    )
    return (
        '{"type": "FeatureCollection", "features": [\n'
        + ",\n".join(map(json.dumps, features))
        + "]}\n"
    )


LISTED_PATTERN = ",".join(f"{azimuth}:{field}" for azimuth, field in PATTERN.items())
STATIONS = [
    STATION | {"callsign": name, "channel": 20 + n, "antenna_pattern": LISTED_PATTERN}
    for n, name in enumerate(NAMES)
]
QUERY = "".join(
    tv_query_line(name, channel=20 + n, application=name) for n, name in enumerate(NAMES)
)
# The files that are damaged, and then those that are imported with them.
FORMATS = {
    "stations": ({"a.csv": table(STATIONS)}, {}),
    "receive sites": (
        {
            "a.csv": each_named(
                RECEIVER
                | {"retransmitted_callsign": "KAAA"}
                | {"retransmitted_latitude": SITE[0], "retransmitted_longitude": SITE[1]}
                | LAST
            )
        },
        {"b.csv": table(STATIONS)},
    ),
    "headends": (
        {"a.csv": each_named(RECEIVER | {"cable_company_name": "Cable, Inc"} | LAST)},
        {"b.csv": table(STATIONS)},
    ),
    "links": ({"a.csv": each_named(LINK | LAST)}, {}),
    "temporary links": ({"a.csv": each_named(LINK | {"icalendar": SCHEDULE} | LAST)}, {}),
    "microphones": (
        {"a.csv": each_named(PLACE | {"channel_numbers": "20,21", "icalendar": SCHEDULE} | LAST)},
        {},
    ),
    "land mobile": ({"a.csv": each_named(PLACE | LAST)}, {}),
    "telemetry": (
        {"a.csv": each_named({"perimeter": shapely.box(-101, 39, -100.99, 39.01).wkt} | LAST)},
        {},
    ),
    "tv query": ({"a.txt": QUERY}, {}),
    "fcc contours": (
        {"a.txt": fcc_contours(*(("DTV", name, lambda _: 60) for name in NAMES))},
        {"b.txt": QUERY},
    ),
    "lms": (lms_dump(), {}),
    "geojson": ({"a.geojson": geojson()}, {}),
}


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    return World(tmp_path_factory.mktemp("damaged"), reach=1)


def dry_run(world, files):
    for name, text in files.items():
        (world.folder / name).write_text(text)
    return world.load(*(world.folder / name for name in files), is_dry_run=True)


def protections(outcome):
    for entity in (stored.entity for stored in outcome.change.written):
        times = {(each.start_s, each.end_s) for each in entity.windows}
        for zone in entity.zones:
            for channel in zone.channels or [entity.channel]:
                yield (zone.kind, channel), times, shapely.from_wkb(zone.geometry)


def is_as_protected(good, damaged):
    left = list(protections(damaged))
    return all(
        any(
            (key, times) == (its_key, its_times) and its_shape.buffer(1e-6).covers(shape)
            for its_key, its_times, its_shape in left
        )
        for key, times, shape in protections(good)
    )


def damaged_lines(rng, line, name):
    """What a line becomes. A number is never changed, because the new one would be plausible."""
    pattern = r'(?<=: )("[^"]*"|\d+)' if name.endswith("json") else r'"[^"]*"|[^,]+'
    cells = list(re.finditer(pattern if name.endswith(("json", "csv")) else r"[^|]+", line))
    damage = rng.choice(["emptied", "emptied", "code", "code", "repeated", "cut"])
    if damage == "repeated":
        return [line, line]
    if damage == "cut":
        return [line[: rng.randrange(1, len(line))]]
    codes = [each for each in cells if re.fullmatch(r'"?[A-Z]{1,5}"?', each[0])]
    cell = rng.choice(codes if damage == "code" and codes else cells)
    value = "QQ" if damage == "code" else ""
    value = f'"{value}"' if name.endswith("json") else value
    return [line[: cell.start()] + value + line[cell.end() :]]


@pytest.mark.parametrize("form", FORMATS)
def test_damage_never_shrinks_a_protection_in_silence(world, form):
    files, others = FORMATS[form]
    good = dry_run(world, files | others)
    assert world.files.faults == []
    assert list(protections(good))
    rows = [
        (name, number)
        for name, text in files.items()
        for number in range(form != "tv query", text.count("\n"))
    ]

    rng = random.Random(1)
    for name, number in rng.choices(
        rows, k=600 if form == "lms" else 150 if "query" in form else 60
    ):
        lines = files[name].splitlines()
        subjects = NAMES[:2] if form == "lms" else [NAMES[number - (form != "tv query")]]
        lines[number : number + 1] = damaged_lines(rng, lines[number], name)
        try:
            outcome = dry_run(world, files | {name: "\n".join(lines) + "\n"} | others)
        except RefusalError:
            continue
        news = {*outcome.warnings, *world.files.faults} - {*good.warnings}
        places = (f"{name} line {number + 1}", f"{name} line {number + 2}", f"feature {number}")
        is_named = any(word in said for said in news for word in (*places, *subjects, "QQ", "qq"))
        assert is_named or is_as_protected(good, outcome), f"{name}: {lines[number]}"


def test_the_check_sees_a_contour_that_has_shrunk_or_gone(world):
    good = dry_run(world, {"a.csv": table(STATIONS)})
    for rows in (STATIONS[1:], [STATIONS[0] | {"erp_kw": 0.99}, *STATIONS[1:]]):
        assert not is_as_protected(good, dry_run(world, {"a.csv": table(rows)}))
