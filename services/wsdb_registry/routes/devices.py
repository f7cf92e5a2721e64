"""The routes for registered devices."""

from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Depends, Query, Response

from wsdb_directory import search
from wsdb_directory.devices import DeviceName, DeviceRecord
from wsdb_registry import tables
from wsdb_registry.accounts.keys import Keys
from wsdb_registry.devices import shared_devices
from wsdb_registry.devices.conflicts import Conflict, dismiss_claim, list_conflicts
from wsdb_registry.devices.registrations import Devices, device_row
from wsdb_runtime.access import audit
from wsdb_runtime.access.contacts import Line
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import NotFoundError
from wsdb_runtime.http.app import Name, caller_with_role
from wsdb_runtime.http.declarations import sends_file
from wsdb_runtime.http.exports import Exports
from wsdb_runtime.http.paging import Page, owned_by
from wsdb_runtime.http.rate_limit import export_limit
from wsdb_runtime.messaging.topics import device_key

TOTAL_HEADER = "X-Total-Count"
_TOTAL = {"description": "How many match, on all pages", "schema": {"type": "integer"}}
COUNTS_ALL: dict[int | str, dict[str, Any]] = {200: {"headers": {TOTAL_HEADER: _TOTAL}}}


class AccountAndDevice(DeviceName):
    account: Line


def device_routes(devices: Devices, keys: Keys) -> APIRouter:
    router, store, exports = APIRouter(), devices.store, Exports(__name__)
    operator = Depends(caller_with_role(keys, Role.OPERATOR))
    admin = Depends(caller_with_role(keys))

    @router.get("/v1/devices", responses=COUNTS_ALL)
    def list_devices(
        caller: Annotated[Principal, operator],
        page: Page,
        response: Response,
        flagged: bool | None = None,
        q: Annotated[search.ShortText, Query(description=search.DESCRIPTION)] = "",
    ) -> list[DeviceRecord]:
        """The registered devices of the caller's account. `/v1/fleet` has the others too.

        With `flagged=true` it also has the flagged devices that need not register.
        """

        def matching(table: sa.Table) -> sa.Select[Any]:
            query = owned_by(caller, table)
            query = query if flagged is None else query.filter_by(is_flagged=flagged)
            return query.where(search.holds(table.c.search_text, text)) if text else query

        text = q.strip()
        query = matching(tables.devices)
        if flagged:
            query = _with_unregistered(query, matching(tables.unregistered_devices))
        order = query.selected_columns["fcc_id", "serial", "account"]
        with store.read() as connection:
            total = connection.scalar(sa.select(sa.func.count()).select_from(query.subquery()))
            response.headers[TOTAL_HEADER] = str(total)
            rows = connection.execute(page.of(query.order_by(*order)))
            return [DeviceRecord(**row) for row in rows.mappings()]

    @router.post("/v1/devices/reviews", status_code=204, dependencies=[admin])
    def mark_device_reviewed(device: DeviceName) -> None:
        """Takes a flagged device off the list."""
        name = {"fcc_id": device.fcc_id.upper(), "serial": device.serial}
        with store.write() as connection:
            reviewed: list[list[str]] = []
            for table in (tables.devices, tables.unregistered_devices):
                review = table.update().filter_by(**name).values(is_flagged=False)
                reviewed += connection.scalars(review.returning(table.c.flags))
            if not reviewed:
                raise NotFoundError("no-such-device", "no such device has registered or polled")
            flags = [flag for flags in reviewed for flag in flags]
            audit.record(connection, "review", device_key(**name), flags=flags)

    @router.get("/v1/devices/conflicts", dependencies=[admin])
    def list_device_conflicts(page: Page) -> list[Conflict]:
        """Claims to devices that another account has registered."""
        with store.read() as connection:
            return list_conflicts(connection, page.offset, page.limit)

    @router.post("/v1/devices/moves", status_code=204, dependencies=[admin])
    def move_device(move: AccountAndDevice) -> None:
        """Gives a registered device to `account`."""
        devices.move(move.fcc_id, move.serial, move.account)

    @router.post("/v1/devices/dismissals", status_code=204, dependencies=[admin])
    def dismiss_device_claim(claim: AccountAndDevice) -> None:
        """Rejects `account`'s claim, and leaves the device where it is."""
        with store.write() as connection:
            dismiss_claim(connection, claim.fcc_id, claim.serial, claim.account)

    @router.get("/v1/devices/{fcc_id}/{serial:path}")
    def show_device(
        fcc_id: Name, serial: Name, caller: Annotated[Principal, operator]
    ) -> DeviceRecord:
        with store.read() as connection:
            return DeviceRecord(**_own_device(connection, caller, fcc_id, serial))

    @router.delete("/v1/devices/{fcc_id}/{serial:path}", status_code=204)
    def remove_device(fcc_id: Name, serial: Name, caller: Annotated[Principal, operator]) -> None:
        """Any account may then register it afresh."""
        with store.write() as connection:
            devices.remove(connection, _own_device(connection, caller, fcc_id, serial), "asked for")

    @router.get("/v1/shared-devices", dependencies=[admin])
    def list_shared_devices(page: Page) -> list[shared_devices.SharedDevice]:
        """Those of other databases, from an import or from the peer."""
        query = sa.select(tables.shared_devices).order_by("source", "number")
        with store.read() as connection:
            return [each.row for each in connection.execute(page.of(query))]

    @router.get(
        shared_devices.PATH, dependencies=[Depends(export_limit())], **sends_file("text/csv")
    )
    async def export_devices() -> Response:
        return await exports.response("text/csv", shared_devices.public_file, store)

    return router


def _with_unregistered(registered: sa.Select[Any], others: sa.Select[Any]) -> sa.Select[Any]:
    """Joins two queries for devices, giving the second blanks for what only a registration has."""
    own, other = tables.devices.c, tables.unregistered_devices.c
    blanks = {"agl_m": 0, "haat_m": 0, "owner_name": "", "contact": {}, "revision": 0}
    shared = [name for name in DeviceRecord.model_fields if name in other]
    both = sa.union_all(
        registered.with_only_columns(
            *own[(*shared, *blanks, "registered_at")], sa.true().label("is_registered")
        ),
        others.with_only_columns(
            *other[tuple(shared)],
            *(sa.literal(blank, own[name].type) for name, blank in blanks.items()),
            other.last_seen_at.label("registered_at"),
            sa.false(),
        ),
    )
    return sa.select(both.subquery())


def _own_device(
    connection: sa.Connection, caller: Principal, fcc_id: str, serial: str
) -> dict[str, Any]:
    row = device_row(connection, fcc_id.upper(), serial)
    if row is None or not caller.may_act_for(row["account"]):
        raise NotFoundError("no-such-device", "this account has registered no such device")
    return row
