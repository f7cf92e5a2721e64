"""The files that a page saves, and those that it is given."""

import csv
import io

from defusedxml import ElementTree


def saved(page, button):
    with page.expect_download() as download:
        page.get_by_role("button", name=button).click()
    return download.value.path().read_bytes()


def saved_rows(page, button="Save CSV"):
    return list(csv.DictReader(io.StringIO(saved(page, button).decode("utf-8-sig"), newline="")))


def placemark_names(kml):
    return [each.text for each in ElementTree.fromstring(kml).iterfind(".//{*}Placemark/{*}name")]


def upload(field, name, content):
    content = content.encode() if isinstance(content, str) else content
    field.set_input_files({"name": name, "mimeType": "", "buffer": content})
