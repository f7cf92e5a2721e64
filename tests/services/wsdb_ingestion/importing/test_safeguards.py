"""What keeps an import from dropping an incumbent."""

import json
from datetime import timedelta

import pytest

from tests.support.paws import square
from tests.support.worlds import STATION, World
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import RefusalError

SITE = STATION["latitude"], STATION["longitude"]
SITES = [
    {"callsign": f"W{n}", "channel_number": 14, "latitude": 30 + n / 100, "longitude": -90}
    for n in range(100)
]


@pytest.fixture
def world(tmp_path):
    world = World(tmp_path, reach=1)
    world.load_stations()
    world.load_rows(SITES)
    return world


def sites(world):
    return {stored.entity.name: stored.entity.channel for stored in world.in_force("land-mobile")}


def changed(count, **change):
    return [row | change for row in SITES[:count]] + SITES[count:]


@pytest.mark.parametrize("rows", [lambda n: SITES[n:], lambda n: changed(n, channel_number=15)])
def test_ten_percent_may_go_or_change_channel_and_more_needs_force(world, rows):
    with pytest.raises(RefusalError, match=r"11 of the 100 .* --force"):
        world.load_rows(rows(11))
    assert list(sites(world).values()) == [14] * 100
    assert not world.load_rows(rows(10), is_dry_run=True).objections
    world.load_rows(rows(11), is_forced=True)
    assert list(sites(world).values()).count(14) == 89


def test_two_percent_may_be_unusable_and_those_keep_their_protection(world):
    with pytest.raises(RefusalError, match=r"3 of the 100 .* unusable"):
        world.load_rows(changed(3, latitude="north"))
    assert world.load_rows(changed(2, latitude="north")).version is None
    assert [fault.split(":")[0] for fault in world.files.faults] == [
        "rows.csv line 2, latitude",
        "rows.csv line 3, latitude",
    ]
    assert len(sites(world)) == 100


def test_a_row_that_lost_its_name_keeps_whoever_is_missing(world):
    world.load_rows(changed(1, callsign=""))
    assert "W0" in sites(world)


def test_a_dry_run_stores_nothing(world):
    rows = [SITES[0] | {"latitude": 31}, *SITES[2:], SITES[0] | {"callsign": "WNEW"}]
    outcome = world.load_rows(rows, is_dry_run=True)
    assert {stored.entity.name for stored in outcome.change.written} == {"W0", "WNEW"}
    assert outcome.added_ids == ["wavedb/land-mobile/WNEW/14/1"]
    assert outcome.change.removed_ids == ["wavedb/land-mobile/W1/14/1"]
    assert world.answer(*SITE).data_version == 2


def test_another_source_adds_and_does_not_replace(world):
    world.load_stations({"callsign": "KBBB", "channel": 9}, source="survey")
    assert [world.power(channel, *SITE) for channel in (9, 30)] == [None, None]


def test_no_import_or_restore_touches_a_registration(world):
    times = {"start": system_clock(), "end": system_clock() + timedelta(days=1)}
    point = {"lat": SITE[0], "lon": SITE[1]}
    world.load_stations({"channel": 9}, is_forced=True)
    world.register("microphones", callsign="WMIC", channels=[20], points=[point], **times)
    (empty := world.folder / "m.csv").write_text(
        "callsign,channel_numbers,latitude,longitude,icalendar\n"
    )
    world.load(empty)
    with pytest.raises(RefusalError, match="cannot name a source"):
        world.load(empty, source="registered")

    world.roll_back(1)
    assert [world.power(channel, *SITE) for channel in (9, 20, 30)] == [42, None, None]
    assert sites(world) == {}


def test_a_row_that_lost_its_name_keeps_one_site_of_several(world):
    second = SITES[0] | {"channel_number": 19}
    world.load_rows([*SITES, second])
    assert world.load_rows([*SITES, second | {"callsign": ""}]).version is None


def test_a_stray_quotation_mark_drops_no_headend(world):
    header = (
        "channel_number,callsign,receiver_latitude,receiver_longitude,cable_company_name,city\n"
    )
    rows = "".join(f'20,K{n}A,39,-100,"Cable {n}, Inc",Town{n}\n' for n in range(100))
    (path := world.folder / "headends.csv").write_text(header + rows)
    world.load(path)
    path.write_text(header + rows.replace("Town4\n", '"Town4\n'))
    outcome = world.load(path)
    assert (outcome.version, world.files.faults) == (None, [])
    assert outcome.warnings[0].startswith("headends.csv line 6: a value is not properly quoted")


def test_a_stray_polygon_does_not_replace_the_boundary(world):
    (path := world.folder / "shape.geojson").write_text(json.dumps(square(*SITE, 2)))
    world.load(path)
    path.write_text(json.dumps(square(*SITE, 1)))
    with pytest.raises(RefusalError, match=r"US boundary with one 25\.0%"):
        world.load(path, source="other")


def test_the_certified_list_is_guarded_too(world):
    world.load_rows([{"fcc_id": "AAA111"}, {"fcc_id": "BBB222"}])
    with pytest.raises(RefusalError, match="takes BBB222 off"):
        world.load_rows([{"fcc_id": "AAA111"}])
    with pytest.raises(RefusalError, match="no format"):
        world.load_rows([{"fcc_id": "CCC333", "serial_number": "1"}], is_forced=True)


def test_a_side_source_does_not_make_old_stations_fresh(world):
    main = world.load_stations({}, {"callsign": "KBBB"}).version
    side = world.load_stations({"callsign": "KCCC"}, source="survey").version
    assert side.stations_checked_at == main.stations_checked_at
