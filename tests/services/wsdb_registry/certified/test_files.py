"""Reading lists of certified devices, and what their rows say of each model."""

import json
from itertools import permutations

import pytest

from tests.support.certified_lists import CHANGE, fccs_list, grant
from wsdb_registry.certified.fcc_list import Model, Standing
from wsdb_registry.certified.files import MOST_FCC_IDS, read_certified
from wsdb_runtime.files.sheets import csv_text
from wsdb_runtime.files.text import BadFileError

ROWS = [grant("ABC-WS1"), grant("ABC-WS1", "WG2"), grant("XYZ-2", status="Dismissed")]
CERTIFIED, CANCELLED, UNKNOWN = Standing


def xml(tags, rows=ROWS, root="authorizations"):
    def record(row):
        return "".join(f"<{t}>{v}</{t}>" for t, v in zip(tags, row.values(), strict=True))

    body = "\n".join(f"<item>{record(row)}</item>" for row in rows)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<{root}>{body}</{root.split()[0]}>'


FORMS = {
    "json": json.dumps(ROWS),
    "json with FCCId": "\n" + json.dumps(ROWS, indent=2).replace("fccid", "FCCId"),
    "wrapped json": json.dumps({"whitespaceAuthorization": ROWS}),
    "lower case": json.dumps(ROWS).lower(),
    "xml": xml(ROWS[0]),
    "xml with other tags": xml("abcde"),
    "xml in a namespace": xml(ROWS[0], root='list xmlns="urn:example"'),
    "xml in another order": xml(list(ROWS[0])[::-1], [dict(reversed(r.items())) for r in ROWS]),
}


@pytest.mark.parametrize(
    "text", [*FORMS.values(), csv_text(list(ROWS[0]), ROWS)], ids=[*FORMS, "csv"]
)
def test_every_form_of_the_fccs_list_reads_alike(text):
    listing = read_certified("list", text)
    assert listing.models == {
        "ABC-WS1": Model(CERTIFIED, ("WG2", "WGF")),
        "XYZ-2": Model(CANCELLED),
    }
    assert listing.row_counts == {"used": 1, "repeated": 1, "dismissed or set aside": 1}
    assert listing.warnings == []


@pytest.mark.parametrize("form", FORMS)
def test_a_list_that_is_cut_anywhere_is_never_read(form):
    text = FORMS[form]
    for length in range(len(text)):
        try:
            assert read_certified("list", text[:length]) is None
            assert length < len(text) / 2
        except BadFileError as error:
            assert "cut short" in str(error)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[]",
        "<html><body><h1>403 Forbidden</h1></body></html>",
        '{"type": "Polygon", "coordinates": []}',
        '[{"FCCId": "ABC-WIFI", "grantDate": "03/14/2019"}]',  # any radio, from getFCCIDList
        json.dumps([grant("ABC-WS1") | {"serial": "7"}]),
        "fcc_id,serial_number\nABC-WS1,7\n",
        '<!DOCTYPE a [<!ENTITY b "ABC-WS1">]>' + xml("abcde", [grant("&b;")]).partition("\n")[2],
    ],
)
def test_another_kind_of_file_certifies_nothing(text):
    assert read_certified("other", text) is None


@pytest.mark.parametrize(
    ("rows", "standing", "classes"),
    [
        ([{"status": "IM"}], CERTIFIED, "WGF"),
        ([{"status": "IP"}], CERTIFIED, "WGF"),
        ([{"status": "Set Aside"}], CANCELLED, ""),
        ([{}, {"status": "Dismissed", "on": "01/02/2021", "purpose": CHANGE}], CERTIFIED, "WGF"),
        ([{}, {"status": "Set Aside", "on": "01/02/2021"}], CANCELLED, ""),
        ([{}, {"status": "Set Aside", "on": "2021-01-02T00:00:00-05:00"}], CANCELLED, ""),
        ([{}, {"status": "Dismissed", "on": "12/31/2018"}], CERTIFIED, "WGF"),
        ([{}, {"status": "Dismissed", "on": 1_500_000_000_000}], CERTIFIED, "WGF"),
        ([{}, {"status": "Set Aside"}], CANCELLED, ""),
        ([{}, {"status": "Set Aside", "on": None}], CANCELLED, ""),
        ([{"purpose": CHANGE}, {"status": "Set Aside", "on": "01/02/2021"}], CANCELLED, ""),
        ([{}, {"code": "WG2"}, {"status": "SET ASIDE", "on": "01/02/2021"}], CERTIFIED, "WG2"),
        ([{"status": "Dismissed", "purpose": CHANGE}], UNKNOWN, ""),
        ([{"status": "ZZ"}], UNKNOWN, ""),
        ([{}, {"status": "ZZ", "on": "01/02/2021"}], CERTIFIED, "WGF"),
        ([{"status": "Dismissed"}, {"status": "ZZ", "on": "01/02/2021"}], UNKNOWN, ""),
        ([{}, {"status": "Dismissed", "on": "01/02/2021", "purpose": "Q"}], CERTIFIED, "WGF"),
        ([{"status": "Dismissed", "purpose": "Q"}], CANCELLED, ""),
        ([{"code": None}, {"status": "Set Aside"}], CANCELLED, ""),
        ([{}, {"code": None, "status": "Set Aside"}], CANCELLED, ""),
        ([{"code": "W/Q?"}, {"code": "WGF - Fixed"}], CERTIFIED, "W/Q? WGF"),
    ],
)
def test_a_models_standing_comes_from_all_its_rows_in_any_order(rows, standing, classes):
    for ordered in permutations(rows):
        first, *others = (fccs_list(grant("ABC-WS1", **row)) for row in ordered)
        assert sum(others, first).models == {"ABC-WS1": Model(standing, tuple(classes.split()))}


def test_each_unknown_code_and_each_bad_record_is_named():
    listing = fccs_list(grant("ABC-1", status="ZZ"), grant("ABC-2", "WQQ"), grant("A B"), None)
    status, equipment_class, left_out = listing.warnings
    assert "unknown status: 'ZZ'" in status
    assert "unknown equipment class: 'WQQ'" in equipment_class
    assert "record 3, fccid: 'A B' is not an FCC ID" in left_out
    assert listing.row_counts == {"used": 1, "of unknown status": 1, "unusable": 2}


def test_a_list_with_no_usable_row_or_too_many_is_refused():
    with pytest.raises(BadFileError, match="record 1, fccid: a value is needed"):
        fccs_list(grant(None))
    with pytest.raises(BadFileError, match="lists 20001 FCC IDs"):
        read_certified("a.csv", "fcc_id\n" + "\n".join(f"ABC{n}" for n in range(MOST_FCC_IDS + 1)))
    with pytest.raises(BadFileError, match="the limit is 16 MB"):
        read_certified("a.json", json.dumps(ROWS) + " " * (16 << 20))
