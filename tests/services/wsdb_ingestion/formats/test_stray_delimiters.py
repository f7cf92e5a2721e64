"""A delimiter or line break in a value, or one damaged row, leaves a station as it was."""

import pytest

from tests.services.wsdb_ingestion.formats.test_damaged_files import PLACE, SCHEDULE, table
from tests.support.station_files import PATTERN, SITE, LmsDump, fcc_contours, tv_query_line
from tests.support.worlds import STATION, World
from wsdb_ingestion.formats.readers import FormatReader
from wsdb_runtime.files.text import UserFile

TEXTS = ["News | Weather", "1|2|3", "News|", "|", "News\nWeather", "News\n\nWeather 1|2"]
FREE_TEXT = {
    "facility": "network_affiliation",
    "license_filing_version": "remarks",
    "application_facility": "licensee_name",
    "app_location": "aloc_struct_type_desc",
    "app_antenna": "aant_model",
    "app_antenna_frequency": "aafq_offset",
    "app_antenna_field_value": "aafv_remarks",
}


def read(texts):
    reader = FormatReader()
    for name, text in texts.items():
        assert reader.read(UserFile(name, text.encode()))
    (listing,) = (records := reader.finish()).listings.values()
    return listing, records.notes


def facilities(listing):
    names = ("callsign", "channel", "erp_kw", "height_amsl", "antenna_pattern")
    return [tuple(each.fields[name] for name in names) for each in listing.records]


def two_stations(**first):
    dump = LmsDump().facility().licence(kw=50, **first)
    return dump.facility("KBBB", latest="B1").licence("B1", "KBBB", channel=9)


def with_text(name, text):
    """Gives a table a second column of free text, which its first row fills."""
    rows = (dump := two_stations(pattern=PATTERN)).tables[name]
    for number, row in enumerate(rows):
        first, *others = row.items()
        rows[number] = dict([first, (FREE_TEXT[name], "" if number else text), *others])
    return dump


@pytest.mark.parametrize("text", TEXTS)
@pytest.mark.parametrize("name", FREE_TEXT)
def test_any_lms_table_may_have_a_pipe_or_a_line_break_in_its_text(name, text):
    listing, notes = read(with_text(name, text).texts())
    assert listing == read(with_text(name, "News").texts())[0]
    assert [f"{name}.dat line" in each for each in notes] == [True] * ("|" in text)


def test_a_pipe_in_a_first_import_leaves_the_channel_closed(tmp_path):
    world = World(tmp_path, reach=1)
    world.load(with_text("facility", "News | Weather").write(tmp_path / "lms"))
    assert world.power(30, *SITE) is None


def test_a_short_code_after_the_service_does_not_put_it_in_doubt():
    (row,) = (dump := LmsDump().facility().licence()).tables["facility"]
    service = row.pop("service_code")
    row |= {"network_affiliation": "News|", "service_code": service, "station_type": "M"}
    assert read(dump.texts())[0] == read(LmsDump().facility().licence().texts())[0]


def test_a_row_that_can_be_read_in_two_ways_is_protected_in_both():
    dump = LmsDump().facility().licence()
    (row,) = dump.tables["app_antenna_frequency"]
    erp_kw = row.pop("aafq_power_erp_kw")
    row |= {"aafq_offset": "0|0.5", "aafq_power_erp_kw": erp_kw, "aafq_transmission_meth": ""}
    listing, _ = read(dump.texts())
    assert sorted(each.fields["erp_kw"] for each in listing.records) == [0.5, 1]
    (unusable,) = listing.unusable
    assert "app_antenna_frequency.dat line 2" in unusable.fault
    assert "KAAA" in unusable.names


@pytest.mark.parametrize(
    "damage",
    [lambda row: "", lambda row: row[:4] + "\n", lambda row: row.replace("|", "", 2)],
    ids=["gone", "cut", "run together"],
)
@pytest.mark.parametrize(
    "name", ["facility", "license_filing_version", "app_antenna", "app_antenna_frequency"]
)
def test_one_damaged_lms_row_leaves_its_station_and_the_next_protected(name, damage):
    texts = two_stations().texts()
    header, first, second = texts[f"{name}.dat"].splitlines(keepends=True)
    listing, _ = read(texts | {f"{name}.dat": header + damage(first) + second})
    found = facilities(listing)
    assert ("KBBB", 9, 1, STATION["height_amsl"], "") in found
    # A power that is not known is taken as the most that the band allows.
    assert {(channel, kw or 50) for _, channel, kw, *_ in found} == {(30, 50), (9, 1)}
    assert len(listing.unusable) <= 1


def test_a_value_that_cannot_be_read_is_taken_from_the_dump_s_other_copy():
    dump = LmsDump().facility().licence()
    dump.tables["app_location"][0]["aloc_lat_mm"] = "3O"
    dump.tables["app_antenna_frequency"][0]["aafq_channel"] = "3O"
    (record,) = read(dump.texts())[0].records
    assert record.fields["channel"] == 30
    assert record.fields["latitude"] == pytest.approx(39 + 30 / 60 + 20 / 3600)


def test_the_licence_before_serves_when_the_newest_cannot_be_placed():
    dump = LmsDump().facility().licence(kw=5).licence("A0", year=2010, kw=4)
    dump.tables["app_location"][0] |= {"aloc_lat_deg": "", "aloc_geo_coord": ""}
    listing, _ = read(dump.texts())
    assert [(each.fields["erp_kw"], each.is_salvaged) for each in listing.records] == [(4, True)]
    assert len(listing.unusable) == 1


@pytest.mark.parametrize("text", TEXTS[:5])
@pytest.mark.parametrize("at", [10, 27], ids=["city", "licensee"])
@pytest.mark.parametrize("width", [40, 42])
def test_tv_query_may_have_a_pipe_or_a_line_break_in_its_text(width, at, text):
    def query(value):
        pieces = [*tv_query_line(kw=50).split("|")[: width - 1], "\n"]
        pieces[28:31] = "0.00 km", "0.00 mi", "0.00 deg"
        pieces[at] = value
        return read({"query.txt": "|".join(pieces) + tv_query_line("KBBB")})[0]

    assert facilities(query(text)) == facilities(query("News"))
    assert query(text).unusable == []


@pytest.mark.parametrize(
    "damage", [("|DTV|", "|DTV|X|"), ("|DTV|", "|D\nTV|"), (" ,-100.6", "\n ,-100.6")]
)
def test_a_contour_of_the_fccs_survives_a_pipe_or_a_line_break(damage):
    text = fcc_contours(("DTV", "A1", lambda _: 60), ("DTV", "B1", lambda _: 50))
    good, damaged = (read({"a.txt": each})[0] for each in (text, text.replace(*damage, 1)))
    assert damage[0] in text
    assert [each.outline for each in damaged.records] == [each.outline for each in good.records]


BOOKING = {"callsign": "WAAA", "city": "@", "state": "KS", "channel_numbers": "20,21"}
BOOKING |= PLACE | {"icalendar": SCHEDULE}


@pytest.mark.parametrize("text", ["Colby, Oakley", "1,2,3", "Colby\nOakley", '"Colby', '"A, B'])
@pytest.mark.parametrize("row", [{"callsign": "", "city": "@"} | STATION | {"city": "@"}, BOOKING])
def test_wavedb_may_leave_a_comma_a_quote_or_a_line_break_unquoted(row, text):
    def records(value):
        listing, notes = read({"a.csv": table([row, row | {"city": "Hays"}]).replace("@", value)})
        assert listing.unusable == []
        return [each.fields | {"city": ""} for each in listing.records], notes

    (damaged, (note,)), (good, _) = records(text), records("Colby")
    assert damaged == good
    assert note.startswith("a.csv line 2: ")
