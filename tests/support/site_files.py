"""Writes rows in each of the formats that a list of sites may have."""

import gzip
import zipfile

import openpyxl


def write_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def _text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\r\n" for row in rows)


def _write_zip(path, rows):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sites.csv", _text(rows))


FORMATS = {
    "sites.csv": lambda path, rows: path.write_bytes(_text(rows).encode("utf-8-sig")),
    "european.csv": lambda path, rows: path.write_bytes(
        _text(rows, ";").replace(".", ",").encode("cp1252")
    ),
    "unicode.txt": lambda path, rows: path.write_bytes(_text(rows, "\t").encode("utf-16")),
    "sites.xlsx": lambda path, rows: write_workbook(path, Sites=rows),
    "sites.csv.gz": lambda path, rows: path.write_bytes(gzip.compress(_text(rows).encode())),
    "sites.zip": _write_zip,
}
