"""Flags a device that polls or registers as a class that its model was not certified for.

The device is still served. Polls are checked as the history reports them, so none waits.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

import sqlalchemy as sa

from wsdb_events.v1.history_pb2 import Sighting
from wsdb_registry import tables
from wsdb_registry.certified.fcc_list import EQUIPMENT_CLASSES
from wsdb_registry.certified.models import equipment_classes
from wsdb_rules.devices import PORTABLE_CLASSES, DeviceClass

_NAMES = {DeviceClass.MODE_1: "Mode I", DeviceClass.MODE_2: "Mode II"}


class _Role(NamedTuple):
    """What a device says that it is, and the certified classes that would bear that out."""

    name: str
    classes: Collection[DeviceClass]


_FIXED = _Role("fixed", (DeviceClass.FIXED,))
_OTHER_ROLES: dict[str, _Role] = {
    **{each: _Role(_NAMES[each], (each,)) for each in PORTABLE_CLASSES},
    DeviceClass.NARROWBAND: _Role("portable narrowband", PORTABLE_CLASSES),
    # The FCC's code for a mobile device is not known, and may be that of a fixed one.
    DeviceClass.MOBILE: _Role("mobile", (DeviceClass.FIXED,)),
}


def flag_sightings(connection: sa.Connection, sightings: Iterable[Sighting]) -> None:
    """Flags those that poll as the wrong class. Each must have its row by now."""
    devices = defaultdict(list)
    for each in sightings:
        role = _FIXED if each.is_fixed else _OTHER_ROLES.get(each.device_class, _FIXED)
        devices[each.fcc_id, role].append((each.serial, each.account))
    _flag(connection, devices)


def flag_registrations(connection: sa.Connection, rows: Iterable[dict[str, str]]) -> None:
    """Takes rows that have just been written to the table of devices."""
    devices = defaultdict(list)
    for row in rows:
        devices[row["fcc_id"], _FIXED].append((row["serial"], row["account"]))
    _flag(connection, devices)


def _flag(
    connection: sa.Connection, devices: dict[tuple[str, _Role], list[tuple[str, str]]]
) -> None:
    codes = equipment_classes(connection, {fcc_id for fcc_id, _ in devices}) if devices else {}
    for (fcc_id, role), names in devices.items():
        if reason := _why_wrong(role, codes.get(fcc_id, ())):
            others = _add_flag(connection, tables.devices, fcc_id, set(names), reason)
            _add_flag(connection, tables.unregistered_devices, fcc_id, others, reason)


def _why_wrong(role: _Role, codes: Collection[str]) -> str | None:
    if not codes or any(code not in EQUIPMENT_CLASSES for code in codes):
        return None  # a code that is not known could stand for any class
    certified = sorted(EQUIPMENT_CLASSES[code] for code in codes)
    if any(each in role.classes for each in certified):
        return None
    names = " and ".join(_NAMES.get(each, each) for each in certified)
    return f"it calls itself a {role.name} device, but its model is certified only as {names}"


def _add_flag(
    connection: sa.Connection,
    table: sa.Table,
    fcc_id: str,
    names: set[tuple[str, str]],
    reason: str,
) -> set[tuple[str, str]]:
    """Flags the devices that never had this reason, so that a review is not undone.

    `names` are serial numbers with their accounts. It returns those that the table does not hold.
    """
    query = sa.select(table.c.serial, table.c.account, table.c.flags).filter_by(fcc_id=fcc_id)
    rows = connection.execute(query.where(table.c.serial.in_({serial for serial, _ in names})))
    found = {(row.serial, row.account): row.flags for row in rows}
    changes = [
        {"its_serial": serial, "its_account": account, "flags": [*flags, reason]}
        for (serial, account), flags in found.items()
        if (serial, account) in names and reason not in flags
    ]
    if changes:
        update = table.update().filter_by(
            fcc_id=fcc_id, serial=sa.bindparam("its_serial"), account=sa.bindparam("its_account")
        )
        connection.execute(update.values(is_flagged=True), changes)
    return names - found.keys()
