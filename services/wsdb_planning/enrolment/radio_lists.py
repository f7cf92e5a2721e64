"""Reads a list of radios: a serial number in each row, and a site for a fixed one."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache

import msgspec
from pydantic import ValidationError

from wsdb_engine import Query
from wsdb_paws.errors import PawsError
from wsdb_paws.fields import Fields
from wsdb_paws.owners import Owner
from wsdb_planning.answers.column_titles import Column, role_of
from wsdb_planning.answers.question import Question
from wsdb_planning.answers.site_columns import is_header, parse_device_class
from wsdb_planning.answers.site_lists import SiteList, warn_of_unused
from wsdb_planning.enrolment.forms import ListDefaults
from wsdb_protection.queries import checked_query
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.errors import InvalidInputError, invalid_fields, listed, shown
from wsdb_runtime.files.sheets import BadRowError, Row, Sheet, find_sheet
from wsdb_runtime.files.text import BadFileError, uploaded_tables

MOST_LINES, MOST_UNPACKED_BYTES = 100_000, 32 << 20
MOST_SERIAL_OCTETS, MOST_FCC_ID_OCTETS = 64, 32  # as in PAWS

# Each matches the letters of a title. A plain "Address" or "Phone" may well be a customer's.
_TITLES = {
    "serial": r"(device|radio|unit|equipment|cpe)?(serials?(numbers?|num|nr|no)?|sn)",
    "fcc_id": r"(device|radio|model)?fcc(id|identifier)",
    "owner": r"(device|radio)?owners?(name)?",
    "contact_name": r"contact(name|person)",
    "contact_address": r"contactaddress",
    "contact_phone": r"contact(tele)?phone(number)?",
    "contact_email": r"contactemail(address)?",
}
_OWNER_COLUMNS = tuple(_TITLES)[2:]
_SITE_COLUMNS = "lat", "lon", "position"
_KEPT_AS_TEXT = re.compile(r'="(.*)"|\'(\d+)')  # the two ways to keep leading zeros in a CSV
_NO_SERIAL = re.compile(r"(grand |sub-?)?totals?:?|#[a-z/0]+[!?]|\W+", re.IGNORECASE)
_REWRITTEN = re.compile(r"\d([.,]\d+)?e\+\d+|\d{4}-\d\d-\d\dT00:00:00", re.IGNORECASE)


class ListedRadio(msgspec.Struct, gc=False):
    sheet: str
    line: int
    fcc_id: str
    serial: str
    query: Query | None = None
    """Its site, if it is to be registered."""
    owner: Owner | None = None
    note: str | None = None
    problem: str | None = None


def radios_in(body: bytes, defaults: ListDefaults) -> tuple[list[ListedRadio], list[str]]:
    """Reads each sheet of an uploaded CSV or workbook. It returns their rows, and warnings."""
    files = uploaded_tables("the list", body, MOST_UNPACKED_BYTES)
    texts = {file.name: file.text() for file in files}
    if sum(text.rstrip().count("\n") for text in texts.values()) > MOST_LINES:
        raise BadFileError(f"the list has over {MOST_LINES:,} rows; divide it")
    radios, warnings = list[ListedRadio](), list[str]()
    for name, text in texts.items():
        if sheet := find_sheet(name, text, _has_serials):
            radios += _RadioList(sheet, defaults, warnings).radios()
        else:
            warnings.append(f"{name} has no header with the column serial, and is not used")
    if not radios:
        raise BadFileError("the list has no rows under a header with the column serial")
    _mark_repeats(radios)
    return radios, warnings


class _RadioList:
    def __init__(self, sheet: Sheet, defaults: ListDefaults, warnings: list[str]) -> None:
        self._defaults, self._sites = defaults.model_dump(), None
        own = _take_own_columns(sheet)
        if "fcc_id" not in own and not defaults.fcc_id:
            raise BadFileError(f"{sheet.name} has no column FCC ID. Add one, or give one for all.")
        others = [Column.titled(sheet.titles[index]) for index in sheet.columns.values()]
        if is_header(sheet.columns):
            self._sites = SiteList(sheet)
            self._sites.keep_only((*_SITE_COLUMNS, "height", "unit", "uncertainty", "device"))
            self._sites.warn_of_columns(warnings.append)
        elif halves := [shown(c.title) for c in others if role_of(c)[0] in _SITE_COLUMNS]:
            raise BadFileError(f"{sheet.name} has {listed(halves)}, but not both lat and lon")
        else:
            warn_of_unused(sheet.name, others, warnings.append)
            sheet.columns = {}
        self._rows = self._sites.rows if self._sites else sheet.rows()
        sheet.columns |= own

    def radios(self) -> Iterable[ListedRadio]:
        for row in self._rows:
            serial = _KEPT_AS_TEXT.sub(lambda found: found[1] or found[2] or "", row.text("serial"))
            fcc_id = self._text(row, "fcc_id").upper()
            radio = ListedRadio(row.sheet.name, row.line, fcc_id[:100], serial.strip()[:100])
            try:
                row.check_width(may_be_short=True)
                _check_name(radio)
                self._read_site(row, radio)
            except (InvalidInputError, PawsError) as error:
                radio.problem = str(error).removeprefix(f"{radio.sheet} line {row.line}")
                radio.problem = radio.problem.lstrip(",: ")
            yield radio

    def _text(self, row: Row, column: str) -> str:
        return " ".join((row.text(column) or self._defaults[column] or "").split())

    def _read_site(self, row: Row, radio: ListedRadio) -> None:
        if self._sites is None:
            return
        device = row.optional("device", parse_device_class)
        has_site = any(map(row.text, (*_SITE_COLUMNS, "height")))
        if device not in (None, DeviceClass.FIXED, DeviceClass.NARROWBAND):
            if has_site:
                radio.note = f"a {device} device does not register, so its site is not used"
        elif has_site or device is DeviceClass.FIXED:
            asked = self._sites.question_in(row, Question())
            place = asked.lat or 0, asked.lon or 0
            device = device or DeviceClass.FIXED
            radio.query = checked_query(*place, device, asked.height, asked.uncertainty)
            radio.owner = _owner(*(self._text(row, column) for column in _OWNER_COLUMNS))


def _role_of(title: str) -> str | None:
    letters = re.sub(r"[^a-z]", "", title.lower())
    return next((role for role, titles in _TITLES.items() if re.fullmatch(titles, letters)), None)


def _has_serials(titles: Iterable[str]) -> bool:
    return "serial" in map(_role_of, titles)


def _take_own_columns(sheet: Sheet) -> Mapping[str, int]:
    """Removes the columns that describe no site, and returns the place of each by its role."""
    own: dict[str, int] = {}
    for key, index in list(sheet.columns.items()):
        if role := _role_of(key):
            if role in own:
                both = f"{shown(sheet.titles[own[role]])} and {shown(sheet.titles[index])}"
                raise BadFileError(f"{sheet.name}: both {both} could give the {role}. Remove one.")
            own[role] = sheet.columns.pop(key)
    return own


def _check_name(radio: ListedRadio) -> None:
    fields = Fields({"serial": radio.serial, "fcc_id": radio.fcc_id})
    for column, most_octets in (("serial", MOST_SERIAL_OCTETS), ("fcc_id", MOST_FCC_ID_OCTETS)):
        if not fields.text(column, most_octets):
            raise BadRowError(f"{column}: a value is needed")
    if _NO_SERIAL.fullmatch(radio.serial):
        raise BadRowError(f"serial: {shown(radio.serial)} is not a serial number")
    if _REWRITTEN.fullmatch(radio.serial):
        raise BadRowError(
            f"serial: a spreadsheet has turned it into {radio.serial}."
            " Format the column as text, and enter it again."
        )


@lru_cache(1024)  # a fleet has few
def _owner(*texts: str) -> Owner:
    given = dict(zip(_OWNER_COLUMNS, texts, strict=True))
    if absent := [column for column, text in given.items() if not text]:
        raise BadRowError(f"a fixed radio needs {', '.join(absent)}, in its row or for all")
    try:
        ListDefaults(**given)
    except ValidationError as error:
        raise BadRowError(invalid_fields(error.errors(), ".".join)) from error
    return Owner(*texts)


def _mark_repeats(radios: list[ListedRadio]) -> None:
    """Leaves out a radio's later rows, and its first too if they differ: either may be right."""
    firsts: dict[tuple[str, str], ListedRadio] = {}
    for radio in radios:
        first = firsts.setdefault((radio.fcc_id, radio.serial), radio)
        if first is not radio and radio.serial:
            if (first.query, first.owner) != (radio.query, radio.owner):
                first.problem = first.problem or f"{_place(radio, first)} lists it differently"
            radio.problem = radio.problem or f"{_place(first, radio)} lists it too"


def _place(radio: ListedRadio, seen_from: ListedRadio) -> str:
    return f"{'' if radio.sheet == seen_from.sheet else radio.sheet} line {radio.line}".lstrip()
