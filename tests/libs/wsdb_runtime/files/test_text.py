import gzip
import io
import zipfile

import pytest

from wsdb_runtime.files import text as text_module
from wsdb_runtime.files.sheets import find_sheet, read_every_row
from wsdb_runtime.files.text import BadFileError, read_files
from wsdb_runtime.files.values import parse_degrees, parse_number, parse_time

CLEAN = "name,height\nMontréal,12.5\nColby,1250\n"


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def table(tmp_path, content):
    (path := tmp_path / "sites.csv").write_bytes(content)
    (file,) = read_files(path)
    sheet = find_sheet(file.name, file.text(), lambda names: "height" in names)
    return read_every_row(
        sheet, lambda row: (row.text("name"), row.required("height", sheet.number))
    )


SAVED_AS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "semicolons": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "title and gaps": ("Sites, 2026\n\n" + CLEAN.replace("\nC", "\n,\n\nC")).encode(),
    "other order and case": ' HEIGHT (m) , Name\n12.5, "Montréal"\n1250 ,Colby'.encode(),
    "joined": CLEAN.replace("\nC", "\nname,height\nC").encode(),
    "thousands": CLEAN.replace("1250", '"1,250"').encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(**{"a.csv": CLEAN, "__MACOSX/._a.csv": "x"}),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_file_as_people_save_it_reads_like_a_clean_one(tmp_path, form):
    assert table(tmp_path, SAVED_AS[form]) == [("Montréal", 12.5), ("Colby", 1250)]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"name,height\nA,1\nB,tall\n", "sites.csv line 3, height: 'tall' is not a finite number"),
        (b"name,height\nA,1,5\n", "line 2: 3 values for 2 columns"),
        (b"name,height\nA", "cut short"),
        (b'name,height\nA,"1,250"\nB,"2,5"\n', "thousands or decimals"),
        (b"name;height\nA;2,5\nB;1.250\n", "thousands or decimals"),
        (b'name,height\n"A,1\nB,2\nC,3\n', "never closed"),
        (b"height,height\n1,2\n", "two columns"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "cut short"),
        (zipped(**{"[Content_Types].xml": ""}), "Save it as CSV"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_a_bad_file_says_where_and_why(tmp_path, content, reason):
    with pytest.raises(BadFileError, match=reason):
        table(tmp_path, content)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lambda content: zipped(a=content)])
def test_a_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(text_module, "MOST_BYTES", 1000)
    with pytest.raises(BadFileError, match="too large"):
        table(tmp_path, pack(b"a" * 1001))


@pytest.mark.parametrize(
    "text",
    ["-101.05", "-101,05", "\u2212101.05", "101.05 W", "101°03'00\"W", "W 101 3", "-101:03:00"],
)
def test_degrees_may_be_written_many_ways(text):
    assert parse_degrees(text, "EW") == pytest.approx(-101.05)


@pytest.mark.parametrize("text", ["nan", "inf", "39 N", "101 61 0 W", "-101 E", "1.5 30", ""])
def test_doubtful_degrees_are_refused(text):
    with pytest.raises(ValueError, match=r"finite|swapped|minutes|minus"):
        parse_degrees(text, "EW")


@pytest.mark.parametrize("text", ["1,234.5", "1.234,5", "1 234,5", "1.2345e3"])
def test_a_number_with_both_marks_is_not_ambiguous(text):
    assert parse_number(text) == 1234.5


def test_one_stray_byte_misspells_no_other_name(tmp_path):
    content = "name,height\nCañón Éste,1\nB".encode() + b"\xe9,2\n"
    assert table(tmp_path, content)[0] == ("Cañón Éste", 1)


def test_a_time_with_no_zone_is_utc():
    assert parse_time("2027-03-01 18:00") == parse_time("2027-03-01T12:00:00-06:00")
