import io
from datetime import date

import openpyxl
import pytest

from tests.support.enrolments import FOR_ALL
from wsdb_planning.enrolment.forms import ListDefaults
from wsdb_planning.enrolment.radio_lists import MOST_LINES, radios_in
from wsdb_runtime.files.text import BadFileError


def read(text, defaults=FOR_ALL):
    return radios_in(text if isinstance(text, bytes) else text.encode(), ListDefaults(**defaults))


def test_a_list_as_a_european_spreadsheet_saves_it_is_read():
    text = (
        "Spring roll-out\r\n\r\nS/N;FCC-ID;Latitude;Longitude (W);Antenna height (ft);Colour\r\n"
        '007;demo-ws1;39,39;101,05;100;red\r\n"=""008""";;;;;\r\n'
    )
    (tower, handset), warnings = read(text.encode("utf-16"))
    assert (tower.line, tower.fcc_id, tower.serial) == (4, "DEMO-WS1", "007")
    assert (*tower.query.position, tower.query.agl_m) == pytest.approx((39.39, -101.05, 30.48))
    assert (handset.serial, handset.query, handset.problem) == ("008", None, None)
    assert warnings == ["the list: these columns are not used: 'Colour'"]


def test_a_workbook_keeps_the_zeros_that_it_shows_and_names_a_sheet_that_is_not_used():
    book = openpyxl.Workbook()
    for row in (["Serial number"], [42], ["0043"], [123456789012]):
        book.active.append(row)
    book.active["A2"].number_format = "00000"
    book.create_sheet("Notes").append(["Ask Pat"])
    book.save(file := io.BytesIO())
    radios, warnings = read(file.getvalue())
    assert [each.serial for each in radios] == ["00042", "0043", "123456789012"]
    assert warnings == ["the list/Notes has no header with the column serial, and is not used"]


@pytest.mark.parametrize("value", [1234567890123450, date(2026, 3, 14)])
def test_a_serial_that_a_workbook_took_for_a_long_number_or_a_date_is_left_out(value):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["A2"] = "Serial", value
    book.save(file := io.BytesIO())
    (radio,), _ = read(file.getvalue())
    assert "Format the column as text" in radio.problem


def test_a_rows_own_contact_comes_first_and_a_customers_is_never_taken_for_it():
    text = "sn,lat,lon,height,Contact email,Phone,Gain\nA,39,-101,9,pat@farm.net,785-462-1111,?\n"
    (radio,), warnings = read(text)
    assert (radio.owner.email, radio.owner.phone) == ("pat@farm.net", FOR_ALL["contact_phone"])
    assert "'Phone', 'Gain'" in warnings[0]


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        (",39,-101,9,,", "serial: a value is needed"),
        ("Total,,,,,", "'Total' is not a serial number"),
        ("#REF!,,,,,", "is not a serial number"),
        ("1.23457E+11,,,,,", "a spreadsheet has turned it into"),
        ("é" * 33 + ",,,,,", "serial is longer than 64 octets"),
        ("A,39,-101,,,", "height is needed"),
        ("A,,,9,,", "lat: a value is needed"),
        ("A,,,,fixed,", "lat: a value is needed"),
        ("A,-101,39,9,,", "swapped"),
        ("A,39,-101,9,toaster,", "device: 'toaster' is not one of"),
        ("A,39,-101,9,,nobody", "contact_email: 'nobody' is not an email address"),
        ("A,39,-101,9,,,extra", "7 values for 6 columns"),
    ],
)
def test_a_bad_row_has_its_own_problem_and_spoils_no_other(row, problem):
    (bad, good), _ = read(f"serial,lat,lon,height,device,contact email\n{row}\nB,39,-101,9,,\n")
    assert problem in bad.problem
    assert good.problem is None


def test_only_a_fixed_radio_needs_an_owner():
    text = "serial,lat,lon,height,device\nA,39,-101,9,\nB,39,-101,9,Mode II\n"
    (fixed, portable), _ = read(text, {"fcc_id": "X", "owner": "Co-op"})
    assert fixed.problem.startswith("a fixed radio needs contact_name, contact_address")
    assert (portable.problem, portable.query) == (None, None)
    assert "its site is not used" in portable.note


def test_a_repeated_radio_is_taken_once_unless_its_rows_disagree():
    radios, _ = read("serial,lat,lon,height\nA,39,-101,9\nA,39,-101,9\nB,39,-101,9\nB,39,-100,9\n")
    problems = [None, "line 2 lists it too", "line 5 lists it differently", "line 4 lists it too"]
    assert [each.problem for each in radios] == problems


@pytest.mark.parametrize(
    ("text", "defaults", "refusal"),
    [
        ("", FOR_ALL, "no rows under a header with the column serial"),
        ("serial\nA\n", {}, "has no column FCC ID"),
        ("serial,SN\nA,B\n", FOR_ALL, "both 'serial' and 'SN' could give the serial"),
        ("serial,lat,lnog\nA,39,-101\n", FOR_ALL, "has 'lat', but not both lat and lon"),
        ("serial\n" + "A\n" * (MOST_LINES + 1), FOR_ALL, "over 100,000 rows"),
    ],
    ids=["empty", "no model", "two serials", "half a place", "too long"],
)
def test_a_list_that_is_in_doubt_is_refused_whole(text, defaults, refusal):
    with pytest.raises(BadFileError, match=refusal):
        read(text, defaults)
