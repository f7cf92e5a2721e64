"""The duty-cycle service's routes."""

import asyncio
from typing import Annotated

from fastapi import APIRouter, Body, Depends

from wsdb_dutycycle.budgets import Airtime, BudgetReplica, TransmitterAirtime
from wsdb_dutycycle.reports import MOST_REPORTS, Report, accept
from wsdb_runtime.certified import CertifiedReplica, not_certified
from wsdb_runtime.clock import Clock
from wsdb_runtime.errors import ForbiddenError
from wsdb_runtime.keys import KeyFinder
from wsdb_runtime.ownership import Page
from wsdb_runtime.roles import Principal, Role
from wsdb_runtime.store import Store
from wsdb_runtime.topics import device_key
from wsdb_runtime.web import Name, caller_with_role


def create_router(
    store: Store, keys: KeyFinder, certified: CertifiedReplica, budgets: BudgetReplica, clock: Clock
) -> APIRouter:
    router = APIRouter(prefix="/v1/airtime")
    device = Depends(caller_with_role(keys, Role.DEVICE))
    device_or_operator = Depends(caller_with_role(keys, Role.DEVICE, Role.OPERATOR))

    @router.post("", status_code=202)
    async def report_airtime(
        reports: Annotated[list[Report], Body(max_length=MOST_REPORTS)],
        caller: Annotated[Principal, device],
    ) -> dict[str, int]:
        """Reports may be repeated, overlapping, out of order, and up to 24 hours late."""
        if uncertified := await certified.uncertified({each.fcc_id.upper() for each in reports}):
            raise ForbiddenError("not-certified", not_certified(min(uncertified)))
        await asyncio.to_thread(accept, store, budgets.rules, caller, reports, clock())
        return {"accepted": len(reports)}

    @router.get("", response_model_exclude_unset=True)
    async def list_airtime(
        caller: Annotated[Principal, device_or_operator], page: Page
    ) -> list[TransmitterAirtime]:
        """Every transmitter that the caller's account has reported for."""
        return budgets.listed(caller, page, clock())

    @router.get("/{fcc_id}/{serial:path}", response_model_exclude_unset=True)
    async def show_airtime(
        fcc_id: Name,
        serial: Name,
        caller: Annotated[Principal, device_or_operator],
        by_slot: bool = False,
    ) -> Airtime:
        """The busiest slot's airtime in the hour that ends now, and a day's violations."""
        return budgets.airtime(caller, device_key(fcc_id.upper(), serial), clock(), by_slot)

    return router
