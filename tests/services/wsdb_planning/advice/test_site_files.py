"""A network's list of sites, as people save and paste it."""

import pytest

from tests.support.site_files import FORMATS, write_workbook
from wsdb_planning.advice.site_files import Units, sites_in_file, uploaded_sites
from wsdb_runtime.errors import InvalidInputError


def read(text, units=Units.M):
    return uploaded_sites(None, text.encode(), units)


def test_a_list_is_read_in_its_own_units_and_every_bad_row_is_named():
    text = (
        "Customer;Latitude;Longitude;Height (ft);Phone\nSmith;39,5;-100,5;100;555\n;39,6;-100,4;;\n"
    )
    found = uploaded_sites(None, text.encode("utf-16"))
    assert [(s.name, s.lat, s.height) for s in found.sites] == [
        ("Smith", 39.5, 30.48),
        (None, 39.6, None),
    ]
    assert "not used: 'Phone'" in found.warnings[0]
    bad = "lat,lon,height,device\n-100.5,39.5,6,\n39.5,-100.5,6,mode2\n39.5,-100.5,tall,\n"
    with pytest.raises(InvalidInputError, match=r"(?s)line 2.*swapped.*line 3.*fixed.*line 4"):
        read(bad)


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_reads_alike_from_a_path_and_from_a_request(name, tmp_path):
    rows = [["Name", "Lat", "Lon", "Height (ft)"], ["Müller", 39.5, -100.5, 100]]
    FORMATS[name](path := tmp_path / name, rows)
    (site,) = sites_in_file(path).sites
    assert (site.name, site.lat, site.lon, site.height) == ("Müller", 39.5, -100.5, 30.48)
    assert uploaded_sites(None, path.read_bytes()).sites == [site]


def test_a_height_with_no_unit_is_in_the_units_that_are_chosen_and_that_is_said():
    found = read("Lat,Lon,Height\n39.5,-100.5,100\n39.5,-100.5,20 ft\n", Units.FT)
    assert [each.height for each in found.sites] == [30.48, 6.096]
    assert found.warnings == ["the list: heights that name no unit are read in feet"]
    titled = read("Lat,Lon,Height (m)\n39.5,-100.5,100\n", Units.FT)
    assert (titled.sites[0].height, titled.warnings) == (100, [])
    with pytest.raises(InvalidInputError, match="not all in feet"):
        read("Lat,Lon,Height\n39.5,-100.5,100\n39.5,-100.5,6 m\n", Units.FT)


@pytest.mark.parametrize(
    "header",
    [
        "is_tower,max_eirp_dbm,noise_dbm,surroundings,measured_snr_db,measured_dbm,channel,excluded_channels",
        "Type,Max EIRP (dBm),Noise floor,Clutter,S/N (dB),RSSI,Pinned channel,Exclude",
        "IsTower,MaxEirpDbm,NoiseDbm,Environment,Measured S/N,MeasuredDbm,Ch,ExcludedChannels",
    ],
)
def test_what_the_installer_knows_is_read_from_its_columns(header):
    found = read(
        f"lat,lon,{header}\n39,-100,Tower,4 W,,Open,,,21,14 30-32\n"
        "39,-101,CPE,30,-78 dBm,Dense urban,14.4,-63.6,35,\n39,-102,,,,trees,No link,,,\n"
    )
    tower, measured, failed = found.sites
    assert (tower.is_tower, tower.max_eirp_dbm, tower.channel) == (True, 36.02, 21)
    assert tower.excluded_channels == [14, 30, 31, 32]
    assert (measured.is_tower, measured.noise_dbm, measured.surroundings) == (
        False,
        -78,
        "dense-urban",
    )
    assert (measured.measured_snr_db, measured.measured_dbm) == (14.4, -63.6)
    assert (measured.channel, found.survey_channel) == (None, 35)
    assert (failed.has_no_link, failed.surroundings, found.warnings) == (True, "wooded", [])


def test_a_column_that_only_looks_like_one_of_those_is_left_alone():
    found = read("Tower,lat,lon,Type,S/N,predicted_down_snr_db\nNorth,39,-100,House,1234,40\n")
    assert (found.sites[0].name, found.sites[0].is_tower) == ("North", None)
    assert "not used: 'Type', 'S/N', 'predicted_down_snr_db'" in found.warnings[0]


def test_a_workbook_may_have_its_towers_on_a_sheet_of_their_own(tmp_path):
    rows = [["Lat", "Lon"], [39.5, -100.5]]
    write_workbook(path := tmp_path / "towers.xlsx", Customers=rows, Towers=rows)
    assert [each.is_tower for each in sites_in_file(path).sites] == [None, True]
    write_workbook(path, June=rows, July=rows)
    with pytest.raises(InvalidInputError, match="a network is one list"):
        sites_in_file(path)


@pytest.mark.parametrize(
    ("row", "name", "height"),
    [
        ("39.45, -101.12", None, None),
        ("39.45 -101.12 20", None, 20),
        ("Miller farm 2 39.45 -101.12 100 ft", "Miller farm 2", 30.48),
        ("1042, 39.45, -101.12, 6.5", "1042", 6.5),
        ("17\t39.45\t-101.12\t6", "17", 6),
        ("7\tMiller\t39.45\t-101.12", "7 Miller", None),
        ('"Miller, J",39.45,-101.12,6', "Miller, J", 6),
        ("39.45,-101.12,6,Miller", "Miller", 6),
        ("Miller;39,45;-101,12;6,5", "Miller", 6.5),
        ("Miller, 39°27'N, 101°7.2'W, 6", "Miller", 6),
        ("Miller\t39° 27' 00\" N\t101° 07' 12\" W\t100'", "Miller", 30.48),
        ("12 N39 27.0 W101 07.2 6", "12", 6),
        ("12 39 27.0 -101 7.2 6", "12", 6),
        ("39 27 0 N 101 7 12 W", None, None),
    ],
)
def test_a_row_with_no_titles_is_a_name_a_position_and_a_height(row, name, height):
    found = read(f"\n{row}\n{row}")
    assert [(s.name, s.height) for s in found.sites] == [(name, height)] * 2
    assert (found.sites[0].lat, found.sites[0].lon) == pytest.approx((39.45, -101.12))
    assert "has no titles" in found.warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("A 39.45 -101.12\n17 39 27 -101 7 20", "line 2: .* two ways"),
        ("A 39.45 -101.12\nB 39.45 -101.12 6 12", "line 2: .* put titles"),
        ("A 39.45 -101.12\n\nB -101.12 39.45", "line 3: .*swapped"),
        ("Name,Phone\nA,555", "no header"),
        (
            "lat,lon,surroundings\n39,-101,jungle",
            "line 2, surroundings: 'jungle' is not one of open",
        ),
        ("lat,lon,noise\n39,-101,75", "line 2: noise_dbm 75 is outside"),
        ("lat,lon,snr,survey channel\n39,-101,9,21\n39,-101,9,22", "names 21, 22"),
    ],
)
def test_a_list_that_leaves_a_doubt_is_refused(text, words):
    with pytest.raises(InvalidInputError, match=words):
        read(text)
