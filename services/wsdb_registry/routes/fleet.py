"""The routes by which an operator watches its fleet."""

from typing import Annotated

import sqlalchemy as sa
from fastapi import APIRouter, Depends, Query, Response
from pydantic import BaseModel, Field

from wsdb_registry.devices.registrations import Devices, device_row, forget_unregistered
from wsdb_registry.devices.search import ShortText
from wsdb_registry.fleet import exports, listing
from wsdb_registry.fleet.listing import FleetDevice, FleetMap, FleetTotals
from wsdb_registry.fleet.selection import FleetFilter, Selection
from wsdb_registry.fleet.status import DeviceStatus, device_status
from wsdb_runtime.access import audit
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import ForbiddenError
from wsdb_runtime.http.app import caller_with_role
from wsdb_runtime.http.declarations import sends_file
from wsdb_runtime.http.exports import Exports
from wsdb_runtime.messaging.topics import device_key


class FleetPageQuery(FleetFilter):
    offset: int = Field(default=0, ge=0, lt=2**31)
    limit: int = Field(default=100, ge=1, le=1000)


class FleetExportQuery(FleetFilter):
    format: exports.ExportFormat = "csv"


class FleetDeviceQuery(BaseModel):
    fcc_id: ShortText = Field(examples=["DEMO-WS1"])
    serial: ShortText
    account: ShortText | None = Field(
        default=None, description="For an administrator, who sees all"
    )


def fleet_routes(devices: Devices, keys: KeyFinder) -> APIRouter:
    store, rules, clock = devices.store, devices.rules, devices.clock
    router, workers = APIRouter(prefix="/v1/fleet"), Exports(exports.__name__)
    operator = Depends(caller_with_role(keys, Role.OPERATOR))

    def status_of(
        connection: sa.Connection, caller: Principal, named: FleetDeviceQuery
    ) -> DeviceStatus:
        selection, account = Selection(rules, clock()), _account(caller, named.account)
        return device_status(connection, selection, account, named.fcc_id, named.serial)

    @router.get("")
    def list_fleet(
        caller: Annotated[Principal, operator], wanted: Annotated[FleetPageQuery, Query()]
    ) -> list[FleetDevice]:
        """Every device that has registered or polled, with those that need attention first."""
        with store.read() as connection:
            selection, own = Selection(rules, clock()), _own(caller, wanted)
            rows = listing.device_rows(connection, selection, own, wanted.offset, wanted.limit)
            return list(map(FleetDevice.model_validate, rows))

    @router.get("/totals")
    def count_fleet(
        caller: Annotated[Principal, operator], wanted: Annotated[FleetFilter, Query()]
    ) -> FleetTotals:
        """How many devices are in each state."""
        with store.read() as connection:
            return listing.totals(connection, Selection(rules, clock()), _own(caller, wanted))

    @router.get("/map")
    def map_fleet(
        caller: Annotated[Principal, operator], wanted: Annotated[FleetFilter, Query()]
    ) -> FleetMap:
        """The devices, gathered into squares that divide the bounds, or else the whole world."""
        with store.read() as connection:
            return listing.map_of(connection, Selection(rules, clock()), _own(caller, wanted))

    @router.get("/export", **sends_file(*exports.MEDIA_TYPES.values()))
    async def export_fleet(
        caller: Annotated[Principal, operator], wanted: Annotated[FleetExportQuery, Query()]
    ) -> Response:
        """The whole list, as CSV or GeoJSON."""
        arguments = store, Selection(rules, clock()), _own(caller, wanted), wanted.format
        media_type = exports.MEDIA_TYPES[wanted.format]
        response = await workers.response(media_type, exports.fleet_file, *arguments)
        response.headers["Content-Disposition"] = f'attachment; filename="devices.{wanted.format}"'
        return response

    @router.get("/device")
    def show_device_status(
        caller: Annotated[Principal, operator], named: Annotated[FleetDeviceQuery, Query()]
    ) -> DeviceStatus:
        """One device's registration, its state and the reasons for it, and its last answer."""
        with store.read() as connection:
            return status_of(connection, caller, named)

    @router.delete("/device", status_code=204)
    def remove_from_fleet(
        caller: Annotated[Principal, operator], named: Annotated[FleetDeviceQuery, Query()]
    ) -> None:
        """Ends its registration. One that has none is off the list until it polls again."""
        with store.write() as connection:
            device = status_of(connection, caller, named)
            name = device.fcc_id, device.serial
            if device.registration and (row := device_row(connection, *name)):
                devices.remove(connection, row, "asked for")
            else:
                forget_unregistered(connection, device.account, *name)
                audit.record(connection, "forget device", device_key(*name), account=device.account)

    return router


def _own(caller: Principal, wanted: FleetFilter) -> FleetFilter:
    return wanted.model_copy(update={"account": _account(caller, wanted.account)})


def _account(caller: Principal, named: str | None) -> str | None:
    """None stands for every account."""
    if named and not caller.may_act_for(named):
        raise ForbiddenError("other-account", "only an administrator sees another account's fleet")
    return (named or None) if caller.is_admin else caller.account
