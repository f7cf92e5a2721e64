"""The routes by which an administrator suspends and reinstates accounts."""

import asyncio

from fastapi import APIRouter, Depends
from pydantic import BaseModel, Field

from wsdb_registry.accounts.suspensions import Accounts, Suspension
from wsdb_runtime.access.contacts import Line
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.http.app import Name, caller_with_role
from wsdb_runtime.http.paging import Page
from wsdb_runtime.messaging.bus import Bus


class SuspensionRequest(BaseModel, extra="forbid"):
    account: Line
    reason: Line = Field(description="Whoever uses one of the account's keys is shown this")


def account_routes(accounts: Accounts, keys: KeyFinder, bus: Bus) -> APIRouter:
    router = APIRouter(prefix="/v1/suspensions", dependencies=[Depends(caller_with_role(keys))])

    @router.post("", status_code=204)
    async def suspend_account(request: SuspensionRequest) -> None:
        """Its keys stop working, and the protections that it registered stop applying."""
        await asyncio.to_thread(accounts.suspend, request.account, request.reason)
        await bus.wait_until_relayed(accounts.store)

    @router.get("")
    def list_suspensions(page: Page) -> list[Suspension]:
        return accounts.suspensions(page.offset, page.limit)

    @router.delete("/{account}", status_code=204)
    async def reinstate_account(account: Name) -> None:
        """Its keys and protections come back."""
        await asyncio.to_thread(accounts.reinstate, account)
        await bus.wait_until_relayed(accounts.store)

    return router
