"""Lists of sites, as installers keep them."""

import zipfile

import openpyxl
import pytest

from wsdb_planning.advice.site_files import uploaded_sites
from wsdb_planning.answers.question import Question
from wsdb_planning.answers.site_lists import site_lists
from wsdb_runtime.errors import RefusalError
from wsdb_runtime.files.values import parse_length_m

DEFAULTS = Question(height=10)


def read(path, content=None, warnings=None):
    if content is not None:
        (path := path / "sites.csv").write_text(content)
    lists = site_lists(path, ([] if warnings is None else warnings).append)
    return [(s.name_in(row), s.question_in(row, DEFAULTS)) for s in lists for row in s.rows]


@pytest.mark.parametrize(
    ("title", "cell"),
    [
        *((each, "30.48") for each in ("height", "Height (m)", "AGL", "antenna_height_m", "Mast")),
        *((each, "30.48") for each in ("Height above ground", "Elevation AGL", "Rad Center")),
        *((each, "100") for each in ("Height (ft)", "height_ft", "Height in feet", "Height [ft.]")),
        *((each, "100") for each in ("AntennaHeightFt", "Ant. Ht. (ft AGL)", "Tower (ft)", "Feet")),
        *(
            ("Height", each)
            for each in ("100ft", "100 FT", "100'", "100 feet", "30.48 m", "100-ft")
        ),
        ("Height (ft)", "30.48m"),
        ("Height (m)", "100 ft AGL"),
    ],
)
def test_a_height_may_have_its_unit_in_the_header_or_the_cell(tmp_path, title, cell):
    ((_, question),) = read(tmp_path, f"lat,lon,{title}\n39,-101,{cell}\n")
    assert question.height == 30.48


@pytest.mark.parametrize(
    "content",
    ["lat,lon,height\ndeg,deg,(ft)\n39,-101,100", "lat,lon,height,Units\n39,-101,100,Feet"],
)
def test_a_unit_may_have_a_row_or_a_column_of_its_own(tmp_path, content):
    assert read(tmp_path, content) == [(None, Question(39, -101, height=30.48))]


def test_a_title_that_speaks_of_feet_puts_bare_heights_in_doubt(tmp_path):
    with pytest.raises(RefusalError, match="'100' has no unit"):
        read(tmp_path, "All heights in feet\nlat,lon,height\n39,-101,100")
    assert read(tmp_path, "Bob's sites\nlat,lon,height,unit\n39,-101,100,4B")[0][1].height == 100


def test_lengths_as_people_write_them():
    assert [parse_length_m(each) for each in ("5'6\"", "5 ft 6 in", "1e1", "2km")] == [
        1.6764,
        1.6764,
        10,
        2000,
    ]


@pytest.mark.parametrize(
    "content",
    [
        "Site,Lat,Lng\nSchool,39.5 N,101.25 W",
        "Site Name,Site Latitude,Site Longitude,ID\nSchool,39.5,-101.25,7",
        "name,lat,lon,GPS lat,Controller notes\nSchool,39.5,-101.25,39,new",
        "X,Y,Name\n-101.25,39.5,School",
        "Customer,LAT_DD,Longitude (°W)\nSchool,39.5,101.25",
        'Location,GPS Coordinates\nSchool,"39.5, -101.25"',
        "Label;Latitude (NAD83);Longitude (NAD83)\nSchool;39,5;-101,25",
    ],
)
def test_the_usual_names_for_a_site_and_its_place(tmp_path, content):
    assert read(tmp_path, content) == [("School", DEFAULTS._replace(lat=39.5, lon=-101.25))]


def test_the_other_options_have_their_usual_names_and_units(tmp_path):
    header = (
        "lat,lon,Height (ft),GPS Accuracy (ft),Antenna Gain (dBd),Device Type,Talks to portables"
    )
    ((_, question),) = read(tmp_path, f'{header}\n39,-101,"1,000",500,9,Fixed,Yes\n')
    assert question == Question(39, -101, "fixed", 304.8, 152.4, 11.15, talks_to_portables=True)


@pytest.mark.parametrize(
    ("columns", "cells", "reason"),
    [
        ("Elevation (ft)", "3100", "'Elevation \\(ft\\)' may not be a height above the ground"),
        ("Height AMSL", "950", "may not be a height above the ground"),
        ("HAAT", "95", "may not be a height above the ground"),
        ("Height (m),Height (ft)", "3,10", "both 'Height \\(m\\)' and 'Height \\(ft\\)'"),
        (",".join(f"Height {n}" for n in range(21)), "3", "over 20 columns could give the height"),
        ("Height (cm)", "300", "not in metres or feet"),
        ("Hieght (ft)", "30", "Is it height"),
        ("Height", "30\n39,-101,100 ft", "line 2, height: '30' has no unit"),
        ("Height", "3 storeys", "not in metres or feet"),
    ],
)
def test_a_column_that_looks_like_a_height_is_never_ignored(tmp_path, columns, cells, reason):
    with pytest.raises(RefusalError, match=reason):
        read(tmp_path, f"lat,lon,{columns}\n39,-101,{cells}\n")


def test_the_antennas_height_outranks_the_towers_and_every_other_column_is_named(tmp_path):
    header = "lat,lon,Tower Height,Antenna Height,Ground Elevation,Weight"
    ((_, question),) = read(tmp_path, f"{header}\n39,-101,60,45,950,8\n", warnings := [])
    assert question.height == 45
    assert warnings == [
        "sites.csv: the height is from 'Antenna Height', not 'Tower Height'",
        "sites.csv: these columns are not used: 'Tower Height', 'Ground Elevation', 'Weight'",
    ]


@pytest.mark.parametrize("own", ["antennaheight", "ANTHGT", "heightaglm", "TXHeight", "AP (m)"])
@pytest.mark.parametrize(
    "other",
    [
        *("ClientAverageAntennaHeight", "cpeheight", "Rx Ant Ht", "Subscriber AGL", "SM (ft)"),
        *("Neighbour's antenna height", "Antenna height above roof", "Building height"),
    ],
)
def test_a_site_is_never_answered_at_the_height_of_something_else(tmp_path, own, other):
    ((_, question),) = read(tmp_path, f"lat,lon,{other},{own}\n39,-101,6,45\n", warnings := [])
    assert question.height == 45
    assert warnings[0] == f"sites.csv: the height is from {own!r}, not {other!r}"
    with pytest.raises(RefusalError, match="may not be the height of the site's own antenna"):
        read(tmp_path, f"lat,lon,{other}\n39,-101,6\n")


@pytest.mark.parametrize(
    "content",
    [
        "Customer,lat,lon,CPE height,AP height\nMill,39,-101,6,45",
        "Tower lat,Tower lon,CPE height,Antenna height\n39,-101,3,6",
        "lat,lon,Height,Tree height\n39,-101,6,20",
        "lat,lon,Height,AGL\n39,-101,6,6",
        "Lat DMS,Lon DMS,Latitude,Longitude,Height\n39 0 0 N,101 0 0 W,39,-101,6",
        "X,Y,Latitude,Longitude,Height\n500000,4300000,39,-101,6",
        "lat,lon,Height,Cable length,Cable length unit\n39,-101,6,50,ft",
        "lat,lon,Height,Device,Device class\n39,-101,6,Radio 7,fixed",
    ],
)
def test_columns_that_leave_no_doubt_need_no_renaming(tmp_path, content):
    ((_, question),) = read(tmp_path, content)
    assert question == Question(39, -101, height=6)


@pytest.mark.parametrize(
    ("header", "cells", "one", "other"),
    [
        ("lat,lon,towerheight,clientheight", "39,-101,45,6", "towerheight", "clientheight"),
        ("lat,lon,Height,Height2", "39,-101,6,45", "Height", "Height2"),
        ("lat,lon,Height,Proposed height", "39,-101,6,45", "Height", "Proposed height"),
        ("lat,lon,Mast,Roof height", "39,-101,3,45", "Mast", "Roof height"),
        ("Customer,lat,lon,Height,CPE height", "Mill,39,-101,6,9", "Height", "CPE height"),
        ("lat,lon,Latitude,Longitude", "39,-101,40,-100", "lat", "Latitude"),
        ("TxLat,TxLon,RxLat,RxLon", "39,-101,40,-100", "TxLat", "RxLat"),
        ("Tower lat,Client lon", "39,-101", "Tower lat", "Client lon"),
        ("Lat deg,Lat min,Lon deg,Lon min", "39,30,-101,30", "Lat deg", "Lat min"),
        ("lat,lon,device,Device class", "39,-101,mode2,fixed", "device", "Device class"),
        ("lat,lon,uncertainty,Accuracy", "39,-101,5,500", "uncertainty", "Accuracy"),
        ("lat,lon,Height,Unit,UOM", "39,-101,45,ft,m", "Unit", "UOM"),
        ("lat,lon,Height,Cable length,Unit", "39,-101,45,50,ft", "Cable length", "Height"),
        ("lat,lon,Height (m),Unit", "39,-101,45,ft", "ft", "Height (m)"),
    ],
)
def test_two_columns_that_could_mean_one_thing_are_both_named(tmp_path, header, cells, one, other):
    with pytest.raises(RefusalError) as refusal:
        read(tmp_path, f"{header}\n{cells}\n")
    assert repr(one) in str(refusal.value)
    assert repr(other) in str(refusal.value)


@pytest.mark.parametrize("header", ["lat,lon,Height (m/ft)", "lat,lon,Height (m)\n,,ft"])
def test_a_header_with_two_units_puts_bare_heights_in_doubt(tmp_path, header):
    with pytest.raises(RefusalError, match="'45' has no unit"):
        read(tmp_path, f"{header}\n39,-101,45")


def test_a_workbook_is_read_as_it_is_shown(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("Sites")
    for row in (
        ["Our sites"],
        [],
        ["Site", "Lat", "Lon", "Height"],
        ["Café\nroof", 39.125, -101, 100],
    ):
        sheet.append(row)
    sheet["D4"].number_format = '#,##0 "ft"'
    book.save(path := tmp_path / "sites.xlsx")
    assert read(path, warnings=(warnings := [])) == [
        ("Café roof", Question(39.125, -101, height=30.48))
    ]
    assert warnings == [
        "sites.xlsx/Sheet has no header with the columns lat and lon, and is not used"
    ]
    assert [each.height for each in uploaded_sites(None, path.read_bytes()).sites] == [30.48]

    sheet["D4"] = "=50*2"  # which no spreadsheet has yet worked out
    book.save(path)
    with pytest.raises(RefusalError, match=r"Sites line 4, height: '=50\*2'"):
        read(path)


def test_a_damaged_workbook_is_refused(tmp_path):
    with zipfile.ZipFile(path := tmp_path / "sites.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "<")
    with pytest.raises(RefusalError, match="is damaged"):
        read(path)
