"""The routes by which keys are asked for, made, listed and revoked."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BaseModel, Field

from wsdb_registry.accounts.key_requests import (
    KeyApplication,
    KeyRequests,
    PendingKey,
    WaitingKeyApplication,
)
from wsdb_registry.accounts.keys import KeyRecord, Keys, NewKey
from wsdb_registry.routes.orders import MOST_LISTED, LongLimit, Offset
from wsdb_runtime.access.contacts import ONE_LINE, Line
from wsdb_runtime.access.roles import Role
from wsdb_runtime.http.app import Name, caller_with_role
from wsdb_runtime.http.paging import Page
from wsdb_runtime.http.parameters import WARNING
from wsdb_runtime.http.rate_limit import address_of

_MAY_WARN = {WARNING: {"description": "If it was the last admin key", "schema": {"type": "string"}}}


class KeyRequest(BaseModel, extra="forbid"):
    role: Role
    account: str | None = None


class KeyApproval(BaseModel, extra="forbid"):
    account: Line | None = Field(None, description="The default is a new one")


class KeyRejection(BaseModel, extra="forbid"):
    reason: Line = Field(description="Whoever asked is shown this")


def key_routes(keys: Keys) -> APIRouter:
    router = APIRouter(prefix="/v1/keys", dependencies=[Depends(caller_with_role(keys))])

    @router.post("", status_code=201)
    def create_key(request: KeyRequest) -> NewKey:
        """The key is shown this once."""
        return keys.create(request.role, request.account)

    @router.get("")
    def list_keys(
        offset: Offset = 0,
        limit: LongLimit = MOST_LISTED,
        q: Annotated[
            str, Query(max_length=500, pattern=ONE_LINE, description="Part of an id or an account")
        ] = "",
    ) -> list[KeyRecord]:
        return keys.all(offset, limit, q)

    @router.delete("/{key_id}", status_code=204, responses={204: {"headers": _MAY_WARN}})
    def revoke_key(
        key_id: Name,
        response: Response,
        keep_last_admin: Annotated[
            bool, Query(description="Refuse, with 409, to revoke the last admin key that works")
        ] = False,
    ) -> None:
        if warning := keys.revoke(key_id, keep_last_admin):
            response.headers[WARNING] = warning

    return router


def key_request_routes(requests: KeyRequests) -> APIRouter:
    router = APIRouter(prefix="/v1/keys/requests")
    admin = [Depends(caller_with_role(requests.keys))]

    @router.post("", status_code=201)
    def ask_for_key(application: KeyApplication, request: Request) -> PendingKey:
        """It needs no key, and is rate-limited. The key that it gives works once it is approved."""
        return requests.add(application, address_of(request))

    @router.get("", dependencies=admin)
    def list_key_requests(page: Page) -> list[WaitingKeyApplication]:
        """Those that wait for a decision, oldest first."""
        return requests.waiting(page)

    @router.post("/{request_id}/approval", dependencies=admin)
    def approve_key_request(request_id: Name, approval: KeyApproval) -> KeyRecord:
        return requests.approve(request_id, approval.account)

    @router.post("/{request_id}/rejection", status_code=204, dependencies=admin)
    def reject_key_request(request_id: Name, rejection: KeyRejection) -> None:
        requests.reject(request_id, rejection.reason)

    return router
