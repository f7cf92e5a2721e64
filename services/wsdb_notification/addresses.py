"""Licensees' addresses of record, by call sign or facility ID."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

import sqlalchemy as sa

from wsdb_notification import tables
from wsdb_notification.notices import send_outstanding
from wsdb_runtime.access import audit
from wsdb_runtime.access.contacts import parse_email
from wsdb_runtime.files.sheets import Row, find_sheet, read_every_row
from wsdb_runtime.files.text import BadFileError
from wsdb_runtime.messaging.imported_lists import ListKind

_ALIASES = {
    "call_sign": "callsign",
    "facility": "facility_id",
    "e_mail": "email",
    "email_address": "email",
    "licensee_name": "licensee",
}


class Address(NamedTuple):
    callsign: str
    facility_id: str
    email: str
    licensee: str


def read_addresses(name: str, text: str) -> list[Address] | None:
    """Reads a list of stations' addresses of record, or gives None if the file is not one."""

    def is_header(columns: Collection[str]) -> bool:
        return "email" in columns and ("callsign" in columns or "facility_id" in columns)

    if (sheet := find_sheet(name, text, is_header, _ALIASES)) is None:
        return None
    if not (addresses := read_every_row(sheet, _address)):
        raise BadFileError(f"{name} lists no addresses; importing it would drop them all")
    return addresses


def replace_addresses(
    connection: sa.Connection, addresses: Collection[Address], now: datetime
) -> None:
    distinct = {address[:3]: address._asdict() for address in addresses}
    connection.execute(tables.addresses.delete())
    connection.execute(tables.addresses.insert(), list(distinct.values()))
    audit.record(connection, "import", "addresses of record", count=len(distinct))
    send_outstanding(connection, now)


ADDRESSES = ListKind(
    "addresses",
    "notification",
    list[Address],
    lambda connection, _, addresses, now: replace_addresses(connection, addresses, now),
)


def _address(row: Row) -> Address:
    callsign, number = row.text("callsign").upper(), row.optional("facility_id", row.sheet.number)
    if not callsign and not number:
        raise row.fault("callsign", "a call sign or a facility ID is needed")
    facility_id = f"{number:.0f}" if number else ""
    licensee = " ".join(row.text("licensee").split())
    return Address(callsign[:64], facility_id, row.required("email", parse_email), licensee[:200])
