import pytest

from wsdb_runtime.access.contacts import reasons_to_doubt, reasons_to_doubt_serial

# The FCC's own public details.
REAL = {
    "name": "Federal Communications Commission",
    "address": "45 L Street NE, Washington, DC 20554",
    "phone": "tel:+1-888-225-5322",
    "email": "fccinfo@fcc.gov",
}


@pytest.mark.parametrize(
    "change", [{}, {"email": ""}, {"email": "owner@fcc.gov"}, {"name": "Contested Firstborn Co."}]
)
def test_real_details_raise_no_doubt(change):
    assert reasons_to_doubt(REAL | change) == []


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *(("phone", each) for each in ("999-999-9999", "785-222-2222", "785-234-5678")),
        *(("phone", each) for each in ("tel:+1-123-456-7890", "785-111-2468", "785-555-0100")),
        *(("name", each) for each in ("first_last", "Firstname Lastname", "test_1", "Test123")),
        *(("email", each) for each in ("none@none.com", "a@a.com", "asdf@asdf.net")),
        ("address", "123 Fake St"),
    ],
)
def test_invented_details_are_named(field, value):
    (reason,) = reasons_to_doubt(REAL | {field: value})
    assert value in reason


def test_which_serial_numbers_look_invented():
    false = ["test", "TEST-01", "0", "00:00:00:00", "111111", "XXXX", "12345678", "n/a", "serial"]
    real = ["1", "77", "000001", "A1B2C3", "SN-000001234", "00:1B:44:11:3A:B7"]
    assert [each for each in false + real if reasons_to_doubt_serial(each)] == false
