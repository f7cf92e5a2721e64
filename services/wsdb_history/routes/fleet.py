"""The routes by which an operator watches its fleet."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel, Field

from wsdb_directory.directory import Directory
from wsdb_directory.search import ShortText
from wsdb_history.fleet import exports, listing
from wsdb_history.fleet.listing import FleetDevice, FleetMap, FleetTotals
from wsdb_history.fleet.registrations import forget_polls
from wsdb_history.fleet.selection import FleetFilter, Selection
from wsdb_history.fleet.status import DeviceStatus, device_status, find_devices
from wsdb_history.routes.callers import CatchUp, caller_once_caught_up
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.clock import Clock
from wsdb_runtime.errors import ForbiddenError
from wsdb_runtime.http.declarations import sends_file
from wsdb_runtime.http.exports import Exports
from wsdb_runtime.storage.store import Store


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


def fleet_routes(
    store: Store,
    directory: Directory,
    rules: RuleSet,
    keys: KeyFinder,
    clock: Clock,
    catch_up: CatchUp,
) -> APIRouter:
    router, workers = APIRouter(prefix="/v1/fleet"), Exports(exports.__name__)
    operator = caller_once_caught_up(keys, catch_up, Role.OPERATOR)

    def selected(caller: Principal, wanted: FleetFilter) -> tuple[Selection, FleetFilter]:
        account = _account(caller, wanted.account)
        selection = Selection.of(directory, rules, clock(), account)
        return selection, wanted.model_copy(update={"account": account})

    @router.get("")
    def list_fleet(
        caller: Annotated[Principal, operator], wanted: Annotated[FleetPageQuery, Query()]
    ) -> list[FleetDevice]:
        """Every device that has registered or polled, with those that need attention first."""
        selection, own = selected(caller, wanted)
        with store.read() as connection:
            rows = listing.device_rows(connection, selection, own, wanted.offset, wanted.limit)
            return list(map(FleetDevice.model_validate, rows))

    @router.get("/totals")
    def count_fleet(
        caller: Annotated[Principal, operator], wanted: Annotated[FleetFilter, Query()]
    ) -> FleetTotals:
        """How many devices are in each state."""
        with store.read() as connection:
            return listing.totals(connection, *selected(caller, wanted))

    @router.get("/map")
    def map_fleet(
        caller: Annotated[Principal, operator], wanted: Annotated[FleetFilter, Query()]
    ) -> FleetMap:
        """The devices, gathered into squares that divide the bounds, or else the whole world."""
        with store.read() as connection:
            return listing.map_of(connection, *selected(caller, wanted))

    @router.get("/export", **sends_file(*exports.MEDIA_TYPES.values()))
    async def export_fleet(
        caller: Annotated[Principal, operator], wanted: Annotated[FleetExportQuery, Query()]
    ) -> Response:
        """The whole list, as CSV or GeoJSON."""
        arguments = store, *await asyncio.to_thread(selected, caller, wanted), wanted.format
        media_type = exports.MEDIA_TYPES[wanted.format]
        response = await workers.response(media_type, exports.fleet_file, *arguments)
        response.headers["Content-Disposition"] = f'attachment; filename="devices.{wanted.format}"'
        return response

    @router.get("/device")
    def show_device_status(
        caller: Annotated[Principal, operator], named: Annotated[FleetDeviceQuery, Query()]
    ) -> DeviceStatus:
        """One device's registration, its state and the reasons for it, and its last answer."""
        selection, own = selected(caller, FleetFilter(account=named.account))
        with store.read() as connection:
            name = own.account, named.fcc_id, named.serial
            return device_status(connection, directory, selection, *name)

    @router.delete("/device", status_code=204)
    def remove_from_fleet(
        caller: Annotated[Principal, operator], named: Annotated[FleetDeviceQuery, Query()]
    ) -> None:
        """Ends its registration. One that has none is off the list until it polls again."""
        selection, own = selected(caller, FleetFilter(account=named.account))
        with store.read() as connection:
            device, *_ = find_devices(
                connection, selection, own.account, named.fcc_id, named.serial
            )
        directory.remove(device.account, name := (device.fcc_id, device.serial), caller.name)
        with store.write() as connection:
            forget_polls(connection, device.account, name)

    return router


def _account(caller: Principal, named: str | None) -> str | None:
    """Returns the account whose fleet the caller gets. None stands for every account."""
    if named and not caller.may_act_for(named):
        raise ForbiddenError("other-account", "only an administrator sees another account's fleet")
    return (named or None) if caller.is_admin else caller.account
