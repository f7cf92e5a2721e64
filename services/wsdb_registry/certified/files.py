"""Reads a list of certified devices: a CSV of FCC IDs, or the FCC's own JSON or XML."""

import io
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from xml.etree.ElementTree import Element

import msgspec
from defusedxml import DefusedXmlException, ElementTree

from wsdb_registry.certified.fcc_list import Application, CertifiedList
from wsdb_runtime.errors import listed, shown
from wsdb_runtime.files.sheets import BadRowError, Row, find_sheet, read_every_row
from wsdb_runtime.files.text import HEAD_BYTES, BadFileError

MOST_FCC_IDS = 20_000  # the list travels as one event
MOST_CHARACTERS = 16 << 20

# The fields of getWhitespaceAuthorizations (KDB 953436), in the order that its XML has them.
_FIELDS = "applicationPurpose", "equipmentClass", "fccid", "status", "statusDate"
_FIELD_BY_LETTERS = {name.lower(): name for name in _FIELDS}
_FCC_ID = re.compile(r"[A-Z0-9][A-Z0-9-]{3,31}")
_JSON_START = re.compile(r'(\[\s*)?\{\s*"')
_JSON_KEY = re.compile(r'"([\w -]{1,40})"\s*:')
_DATE = re.compile(r"\d{4}-\d\d-\d\d|\d\d?[/-]\d\d?[/-]\d{4}")

Fields = Mapping[str, str]


def read_certified(name: str, text: str) -> CertifiedList | None:
    """Reads a list of certified devices, or returns None if the file is not one.

    It raises BadFileError if the file is such a list, but is cut short or damaged.
    """
    head = text[:HEAD_BYTES].lstrip()
    if _JSON_START.match(head):
        if not _is_fccs_header(_JSON_KEY.findall(head)):
            return None
        listing = _from_records(name, _json_records(name, _bounded(name, text)))
    elif head.startswith("<") and _is_fccs_xml(head):
        listing = _from_records(name, _xml_records(name, _bounded(name, text)))
    elif (from_sheet := _from_sheet(name, text)) is not None:
        listing = from_sheet
    else:
        return None
    if not 1 <= (count := len(listing.models)) <= MOST_FCC_IDS:
        raise BadFileError(
            listed(listing.faults) or f"{name} lists {count} FCC IDs; it needs 1 to {MOST_FCC_IDS}"
        )
    return listing


def _from_sheet(name: str, text: str) -> CertifiedList | None:
    sheet = find_sheet(name, text, lambda names: "fcc_id" in names, aliases={"fccid": "fcc_id"})
    if sheet is None or _names_devices(sheet.columns):
        return None
    _bounded(name, text)
    if not _is_fccs_header(sheet.columns):
        return CertifiedList.of(read_every_row(sheet, lambda row: row.required("fcc_id", _fcc_id)))

    def read(row: Row) -> Application:
        fields = _known_fields({column: row.text(column) for column in sheet.columns})
        return _application(Row.of(name, row.line, fields))

    return CertifiedList(tuple(read_every_row(sheet, read)))


def _from_records(name: str, records: Sequence[Fields]) -> CertifiedList:
    """Leaves out a bad record, because nobody but the FCC can mend it."""
    applications, faults = [], []
    for number, fields in enumerate(records, 1):
        try:
            applications.append(_application(Row.of(name, number, fields, "record")))
        except BadRowError as error:
            faults.append(str(error))
    return CertifiedList(tuple(applications), tuple(faults))


def _json_records(name: str, text: str) -> list[Fields]:
    try:
        records = msgspec.json.decode(text)
    except (msgspec.DecodeError, RecursionError) as error:
        raise BadFileError(f"{name} is not whole JSON. Was it cut short? ({error})") from error
    while isinstance(records, dict) and len(records) == 1:  # a list that is wrapped in its name
        (records,) = records.values()
    return [
        _known_fields(each) if isinstance(each, dict) else {}
        for each in (records if isinstance(records, list) else [records])
    ]


def _xml_records(name: str, text: str) -> list[Fields]:
    try:
        return [_xml_fields(record) for record in ElementTree.fromstring(text.lstrip())]
    except (ElementTree.ParseError, DefusedXmlException) as error:
        raise BadFileError(f"{name} is not whole XML. Was it cut short? ({error})") from error


def _xml_fields(record: Element) -> Fields:
    """Goes by the tags where they are the JSON's names, and otherwise by their order."""
    named = _known_fields({each.tag.rpartition("}")[2]: each.text for each in record})
    if len(record) != len(_FIELDS) or len(named) == len(_FIELDS):
        return named
    return _known_fields(dict(zip(_FIELDS, (each.text for each in record), strict=True))) | named


def _is_fccs_xml(head: str) -> bool:
    """Looks for one whole record, so that a file that is cut short is still recognised."""
    with suppress(ElementTree.ParseError, DefusedXmlException):
        for _, element in ElementTree.iterparse(io.StringIO(head)):
            tags, fields = [each.tag.rpartition("}")[2] for each in element], _xml_fields(element)
            is_in_order = (
                _FCC_ID.fullmatch(fields.get("fccid", "").upper())
                and _date(fields.get("statusDate", ""))
                and not _names_devices(tags)
            )
            if is_in_order or _is_fccs_header(tags):
                return True
    return False


def _is_fccs_header(names: Collection[str]) -> bool:
    fields = _known_fields(dict.fromkeys(names))
    return {"fccid", "equipmentClass", "status"} <= set(fields) and not _names_devices(names)


def _names_devices(columns: Collection[str]) -> bool:
    """Says whether these are the columns of a list of devices in service, which certifies none."""
    return any(name.lower().startswith(("serial", "lat")) for name in columns)


def _known_fields(record: Mapping[str, object]) -> dict[str, str]:
    """Picks out the FCC's fields as text, however their names are capitalised or spaced."""
    return {
        field: "" if value is None else " ".join(str(value).split())
        for name, value in record.items()
        if (field := _FIELD_BY_LETTERS.get(re.sub(r"[\s_-]", "", name).lower()))
    }


def _application(row: Row) -> Application:
    return Application(
        row.required("fccid", _fcc_id),
        row.text("equipmentClass").partition(" - ")[0].upper()[:32],  # words may follow the code
        row.text("status"),
        row.text("applicationPurpose"),
        _date(row.text("statusDate")),
    )


def _fcc_id(text: str) -> str:
    if not _FCC_ID.fullmatch(fcc_id := text.upper()):
        raise ValueError(f"{shown(text)} is not an FCC ID")
    return fcc_id


def _date(text: str) -> date | None:
    """Reads an ISO date, an American one, or Java's milliseconds since 1970."""
    if re.fullmatch(r"\d{12,13}", text):
        return datetime.fromtimestamp(int(text) / 1000, UTC).date()
    if not (found := _DATE.match(text)):
        return None
    first, second, third = map(int, re.split("[/-]", found[0]))
    try:
        return date(first, second, third) if first > 999 else date(third, first, second)
    except ValueError:
        return None


def _bounded(name: str, text: str) -> str:
    if len(text) > MOST_CHARACTERS:
        most_mb = MOST_CHARACTERS >> 20
        raise BadFileError(f"{name} is too large for a list of FCC IDs: the limit is {most_mb} MB")
    return text
