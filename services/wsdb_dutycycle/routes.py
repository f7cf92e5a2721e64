"""The duty-cycle service's routes."""

from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from pydantic import BaseModel, Field

from wsdb_dutycycle.budgets import Airtime, BudgetReplica, TransmitterAirtime
from wsdb_dutycycle.reports import MOST_REPORTS, Intake, Report
from wsdb_runtime.access.bound_keys import Clients
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.access.roles import Principal, Radio, Role
from wsdb_runtime.clock import Clock
from wsdb_runtime.http.app import Name, caller_with_role
from wsdb_runtime.http.declarations import takes
from wsdb_runtime.http.paging import Page
from wsdb_runtime.messaging.topics import device_key

Reports = Annotated[list[Report], Field(max_length=MOST_REPORTS)]


class AcceptedReports(BaseModel):
    accepted: int
    warnings: list[str] = Field(
        default=[], description="Only if a part of the request was not used"
    )


def create_router(
    keys: KeyFinder, clients: Clients, intake: Intake, budgets: BudgetReplica, clock: Clock
) -> APIRouter:
    router = APIRouter(prefix="/v1/airtime")
    device = Depends(caller_with_role(keys, Role.DEVICE, admits_bound=True))
    device_or_operator = Depends(caller_with_role(keys, Role.DEVICE, Role.OPERATOR))
    reader = Depends(caller_with_role(keys, Role.DEVICE, Role.OPERATOR, admits_bound=True))

    @router.post(
        "", status_code=202, openapi_extra=takes(Reports), response_model_exclude_unset=True
    )
    async def report_airtime(
        request: Request, caller: Annotated[Principal, device]
    ) -> AcceptedReports:
        """Reports may be repeated, overlapping, out of order, and up to 24 hours late."""
        return AcceptedReports(accepted=await intake.accept(caller, await request.body()))

    @router.get("", response_model=list[TransmitterAirtime])
    async def list_airtime(
        caller: Annotated[Principal, device_or_operator], page: Page
    ) -> Response:
        """Every transmitter that the caller's account has reported for."""
        listed = budgets.listed(caller, page, clock())
        parts = [each.model_dump_json(exclude_unset=True) async for each in listed]
        return Response(f"[{','.join(parts)}]", media_type="application/json")

    @router.get("/{fcc_id}/{serial:path}", response_model_exclude_unset=True)
    async def show_airtime(
        fcc_id: Name,
        serial: Name,
        caller: Annotated[Principal, reader],
        by_slot: bool = False,
    ) -> Airtime:
        """The busiest slot's airtime in the hour that ends now, and a day's violations."""
        clients.check(caller, radio := Radio(fcc_id.upper(), serial))
        return await budgets.airtime(caller, device_key(*radio), clock(), by_slot)

    return router
