"""Fixed registrations as databases share and publish them (15.715(l), (m)).

Another database's devices are kept on record. To be served here, a device registers here.
"""

import asyncio
from collections.abc import Sequence
from datetime import datetime
from functools import partial
from typing import Any

import sqlalchemy as sa
from typing_extensions import TypedDict  # pydantic needs this one before Python 3.12

from wsdb_registry import tables
from wsdb_runtime.files.sheets import BadRowError, Row, csv_text, find_sheet, read_every_row
from wsdb_runtime.files.text import BadFileError, UserFile
from wsdb_runtime.files.values import parse_degrees
from wsdb_runtime.http.peer import from_peer
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage.store import Store

FILE_NAME = "fixed_white_space_device.csv"
PATH = f"/v1/export/{FILE_NAME}"
IMPORTED, PEER = "wavedb", "peer"


class SharedDevice(TypedDict):
    """A row of the file that databases share. Text that is not known is empty."""

    registration_date: str
    registration_id: str
    fcc_id: str
    serial: str
    latitude: float
    longitude: float
    height_agl: float | None
    height_aat: float | None
    owner_name: str
    contact_name: str
    address_extended: str
    street_address: str
    city: str
    region: str
    postal_code: str
    country: str
    email_address: str
    telephone_number: str
    source: str
    modified_date: str
    deleted_date: str
    last_request_date: str


COLUMNS = list(SharedDevice.__annotations__)

Fields = dict[str, Any]


def read_shared_devices(
    name: str, text: str, faults: list[str] | None = None
) -> list[Fields] | None:
    """Reads a list, or returns None for another file. `faults` takes the rows left out."""
    sheet = find_sheet(name, text, lambda names: {"fcc_id", "serial", "latitude"} <= {*names})
    if sheet is None:
        return None
    if faults is None:
        return read_every_row(sheet, _device)
    devices = []
    for row in sheet.rows(may_recover=True):
        try:
            row.check_width()
            devices.append(_device(row))
        except BadRowError as error:
            if sheet.is_last_line(row.line):  # the file is cut short, and other rows are missing
                raise
            faults.append(str(error))
    return devices


def replace_shared_devices(
    connection: sa.Connection, source: str, devices: Sequence[Fields]
) -> None:
    table = tables.shared_devices
    if (
        list(devices)
        != connection.scalars(
            sa.select(table.c.row).filter_by(source=source).order_by("number")
        ).all()
    ):
        connection.execute(table.delete().filter_by(source=source))
        if devices:
            connection.execute(
                table.insert(),
                [{"source": source, "number": n, "row": row} for n, row in enumerate(devices)],
            )


def public_file(store: Store) -> str:
    """Writes the public list, without a peer's devices, which would be handed back and forth."""
    shared = tables.shared_devices
    with store.read() as connection:
        own = list(
            map(
                _row,
                connection.execute(sa.select(tables.devices).order_by(*tables.devices.primary_key)),
            )
        )
        others = connection.scalars(
            sa.select(shared.c.row).where(shared.c.source != PEER).order_by("source", "number")
        )
        return csv_text(COLUMNS, [*own, *others])


async def follow_peer(store: Store, settings: Settings) -> None:
    def replace(content: bytes) -> None:
        file = UserFile("the peer's devices", content)
        if (devices := read_shared_devices(file.name, file.text())) is None:
            raise BadFileError("the peer's list of devices has no header")
        with store.write() as connection:
            replace_shared_devices(connection, PEER, devices)

    await asyncio.to_thread(replace, await from_peer(settings, PATH))


def _device(row: Row) -> Fields:
    return {column: row.text(column) for column in COLUMNS} | {
        "fcc_id": row.required("fcc_id", str),
        "latitude": row.required("latitude", partial(parse_degrees, hemispheres="NS")),
        "longitude": row.required("longitude", partial(parse_degrees, hemispheres="EW")),
        "height_agl": row.optional("height_agl", row.sheet.number),
        "height_aat": row.optional("height_aat", row.sheet.number),
    }


def _row(device: sa.Row[Any]) -> Fields:
    def stamp(time: datetime | None) -> str | None:
        return f"{time:%Y-%m-%dT%H:%M:%SZ}[UTC]" if time else None

    return {
        "registration_date": stamp(device.registered_at),
        "fcc_id": device.fcc_id,
        "serial": device.serial,
        "latitude": device.lat,
        "longitude": device.lon,
        "height_agl": device.agl_m,
        "height_aat": round(device.haat_m, 1),
        "owner_name": device.owner_name,
        "contact_name": device.contact["name"],
        "street_address": device.contact["address"],
        "email_address": device.contact["email"],
        "telephone_number": device.contact["phone"],
        "source": "PAWS",
        "last_request_date": stamp(device.last_seen_at),
    }
