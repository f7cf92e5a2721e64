"""The registry's routes for keys, devices and orders."""

from datetime import datetime
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Depends, Query, Response
from pydantic import BaseModel

from wsdb_registry import shared_devices, tables
from wsdb_registry.conflicts import Conflict, dismiss_claim, list_conflicts
from wsdb_registry.devices import Devices, device_row
from wsdb_registry.keys import KeyRecord, Keys, NewKey
from wsdb_registry.orders import Order, Orders, PlacedOrder
from wsdb_runtime.access import audit
from wsdb_runtime.access.contacts import ONE_LINE, Line
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import NotFoundError
from wsdb_runtime.http.app import Name, caller_with_role
from wsdb_runtime.http.exports import Exports
from wsdb_runtime.http.paging import Page, owned_by
from wsdb_runtime.http.rate_limit import export_limit
from wsdb_runtime.messaging.topics import device_key

# Callers read keys and orders without paging, so their pages are far longer than other lists'.
MOST_LISTED = 10_000
Offset = Annotated[int, Query(ge=0, lt=2**31)]
LongLimit = Annotated[int, Query(ge=1, le=MOST_LISTED)]


class KeyRequest(BaseModel, extra="forbid"):
    role: Role
    account: str | None = None


class OrderRequest(BaseModel, extra="forbid"):
    """With no `serial`, it covers the whole model."""

    fcc_id: Line
    serial: Line | None = None
    reason: Line


class DeviceName(BaseModel, extra="forbid"):
    fcc_id: Line
    serial: Line


class AccountAndDevice(DeviceName):
    account: Line


class DeviceRecord(DeviceName, extra="ignore"):
    account: str
    lat: float
    lon: float
    agl_m: float
    haat_m: float
    owner_name: str
    contact: dict[str, str]
    flags: list[str]
    is_flagged: bool
    revision: int
    registered_at: datetime
    last_seen_at: datetime | None


class KeyHolder(BaseModel, from_attributes=True):
    key_id: str
    role: Role
    account: str


def caller_routes(keys: Keys) -> APIRouter:
    router = APIRouter()

    @router.get("/v1/me")
    def show_caller(
        caller: Annotated[Principal, Depends(caller_with_role(keys, *Role))],
    ) -> KeyHolder:
        """Whose key this is."""
        return KeyHolder.model_validate(caller)

    return router


def key_routes(keys: Keys) -> APIRouter:
    router = APIRouter(prefix="/v1/keys", dependencies=[Depends(caller_with_role(keys))])

    @router.post("", status_code=201)
    def create_key(request: KeyRequest) -> NewKey:
        """The key is shown this once."""
        return keys.create(request.role, request.account)

    @router.get("")
    def list_keys(offset: Offset = 0, limit: LongLimit = MOST_LISTED) -> list[KeyRecord]:
        return keys.all(offset, limit)

    @router.delete("/{key_id}", status_code=204)
    def revoke_key(key_id: Name) -> None:
        keys.revoke(key_id)

    return router


def order_routes(orders: Orders, keys: Keys) -> APIRouter:
    router = APIRouter(prefix="/v1/orders", dependencies=[Depends(caller_with_role(keys))])

    @router.post("", status_code=201)
    def order_no_channels(request: OrderRequest) -> PlacedOrder:
        """The reply says how many certified models and registered devices it reaches."""
        return orders.add(request.fcc_id, request.serial or "", request.reason)

    @router.get("")
    def list_orders(offset: Offset = 0, limit: LongLimit = MOST_LISTED) -> list[Order]:
        return orders.all(offset, limit)

    @router.delete("/{fcc_id}", status_code=204)
    def lift_order(fcc_id: Name, serial: Annotated[str, Query(pattern=ONE_LINE)] = "") -> None:
        orders.lift(fcc_id, serial)

    return router


def device_routes(devices: Devices, keys: Keys) -> APIRouter:
    router, store, exports = APIRouter(), devices.store, Exports(__name__)
    operator = Depends(caller_with_role(keys, Role.OPERATOR))
    admin = Depends(caller_with_role(keys))

    @router.get("/v1/devices")
    def list_devices(
        caller: Annotated[Principal, operator], page: Page, flagged: bool | None = None
    ) -> list[DeviceRecord]:
        """The fixed devices of the caller's account."""
        query = owned_by(caller, tables.devices).order_by(*tables.devices.primary_key)
        query = query if flagged is None else query.filter_by(is_flagged=flagged)
        with store.read() as connection:
            return [DeviceRecord(**row) for row in connection.execute(page.of(query)).mappings()]

    @router.post("/v1/devices/reviews", status_code=204)
    def mark_device_reviewed(device: DeviceName, caller: Annotated[Principal, admin]) -> None:
        """Takes a flagged device off the list."""
        with store.write() as connection:
            row = _own_device(connection, caller, device.fcc_id, device.serial)
            name = {"fcc_id": row["fcc_id"], "serial": row["serial"]}
            connection.execute(tables.devices.update().filter_by(**name).values(is_flagged=False))
            audit.record(connection, "review", device_key(**name), flags=row["flags"])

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
        """Turns down `account`'s claim, and leaves the device where it is."""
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
    def list_shared_devices(page: Page) -> list[dict[str, Any]]:
        """Those of other databases, from an import or from the peer."""
        query = sa.select(tables.shared_devices).order_by("source", "number")
        with store.read() as connection:
            return [each.row for each in connection.execute(page.of(query))]

    @router.get(shared_devices.PATH, dependencies=[Depends(export_limit())])
    async def export_devices() -> Response:
        return await exports.response("text/csv", shared_devices.public_file, store)

    return router


def _own_device(
    connection: sa.Connection, caller: Principal, fcc_id: str, serial: str
) -> dict[str, Any]:
    row = device_row(connection, fcc_id.upper(), serial)
    if row is None or not caller.may_act_for(row["account"]):
        raise NotFoundError("no-such-device", "this account has registered no such device")
    return row
