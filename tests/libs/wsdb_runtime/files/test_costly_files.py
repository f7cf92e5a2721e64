"""Small files that would take great time or memory to read.

The long inputs are read at once. Code that is quadratic in them would never finish.
"""

import io
import zipfile

import openpyxl
import pytest

from tests.support.station_files import LmsDump, fcc_contours
from wsdb_ingestion.formats.readers import FormatReader
from wsdb_runtime.files import text, workbooks
from wsdb_runtime.files.sheets import csv_text, find_sheet
from wsdb_runtime.files.text import BadFileError, UserFile, read_files, uploaded_files
from wsdb_runtime.files.values import parse_degrees

DIGITS = "1" * 1_000_000


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook_parts(**cells):
    workbook = openpyxl.Workbook()
    for place, value in cells.items():
        workbook.active[place] = value
    workbook.save(buffer := io.BytesIO())
    with zipfile.ZipFile(buffer) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def read_workbook(tmp_path, parts):
    (path := tmp_path / "sites.xlsx").write_bytes(zipped(parts))
    return read_files(path)


def records_in(texts):
    reader = FormatReader()
    for name, content in texts.items():
        assert reader.read(UserFile(name, content.encode()))
    (listing,) = reader.finish().listings.values()
    return listing


def test_a_long_run_of_digits_makes_no_pattern_backtrack():
    with pytest.raises(ValueError, match="not a finite number"):
        parse_degrees(f"{DIGITS}x", "NS")
    assert csv_text(["name"], [{"name": f"-{DIGITS}x"}]).startswith("name\n'-1")


def test_asking_of_every_row_whether_it_is_the_last_reads_the_file_once():
    sheet = find_sheet("a.csv", "a,b" + "\n1" * 2_000_000, lambda names: "a" in names)
    assert list(filter(sheet.is_last_line, range(3_000_000))) == [2_000_001]


@pytest.mark.parametrize(
    ("members", "method", "words"),
    [
        ({"a.kml": "x"}, zipfile.ZIP_BZIP2, "Deflate"),
        ({"a.kml": "x"}, zipfile.ZIP_LZMA, "Deflate"),
        (dict.fromkeys("abcde", bytes(4 << 20)), zipfile.ZIP_DEFLATED, "16 MB"),
        ({f"{n}/": "" for n in range(1001)}, zipfile.ZIP_DEFLATED, "1000 files or folders"),
    ],
)
def test_a_zip_that_could_unpack_without_limit_is_refused(members, method, words):
    with pytest.raises(BadFileError, match=words):
        uploaded_files("upload", zipped(members, method))


def test_a_file_of_too_many_lines_is_refused(monkeypatch):
    monkeypatch.setattr(text, "MOST_LINES", 10)
    with pytest.raises(BadFileError, match="10 lines"):
        UserFile("a.csv", b"\r" * 11).text()


def test_the_empty_cells_that_square_off_a_sheet_count_against_its_limit(tmp_path):
    with pytest.raises(BadFileError, match="2,000,000 cells"):
        read_workbook(tmp_path, workbook_parts(XFD1="wide", A200="long"))


def test_a_text_counts_once_for_each_cell_that_shows_it(tmp_path, monkeypatch):
    monkeypatch.setattr(workbooks, "MOST_CHARACTERS", 250)
    with pytest.raises(BadFileError, match="250 characters"):
        read_workbook(tmp_path, workbook_parts(**dict.fromkeys(("A1", "A2", "A3"), "x" * 100)))


def test_a_workbook_s_xml_entities_are_not_expanded(tmp_path):
    parts, sheet = workbook_parts(A1="name"), "xl/worksheets/sheet1.xml"
    assert read_workbook(tmp_path, parts)
    parts[sheet] = b'<!DOCTYPE x [<!ENTITY a "b">]>' + parts[sheet]
    with pytest.raises(BadFileError, match="cannot be read"):
        read_workbook(tmp_path, parts)


def test_an_lms_row_may_run_over_many_lines():
    texts = LmsDump().facility().licence().texts()
    texts["facility.dat"] = texts["facility.dat"].replace("KAAA|^|", "KAAA" + "\n " * 9 + "|^\n|")
    (record,) = records_in(texts).records
    assert record.fields["callsign"] == "KAAA"


def test_lms_keys_that_repeat_cannot_multiply_its_rows():
    dump = LmsDump().facility()
    for _ in range(50):
        dump.licence()
    with pytest.raises(BadFileError, match="record ids repeated"):
        records_in(dump.texts())


def test_an_fcc_contour_of_too_many_points_is_set_aside():
    header, row = fcc_contours(("DTV", "A1", lambda _: 20)).splitlines()
    row = row.replace("|^|", "|39.6,-100.5" * 641 + "|^|")
    (unusable,) = records_in({"contours.txt": f"{header}\n{row}\n"}).unusable
    assert "it has 1001; the limit is 1000" in unusable.fault
