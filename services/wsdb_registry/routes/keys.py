"""The routes by which keys are asked for, made, listed, replaced and revoked."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import BaseModel, Field

from wsdb_registry.accounts.key_listing import KeyFilter, KeyRecord
from wsdb_registry.accounts.key_requests import (
    ApprovedKey,
    KeyApplication,
    KeyRequests,
    PendingKey,
    WaitingKeyApplication,
)
from wsdb_registry.accounts.key_terms import KeyReplacement, KeyRequest
from wsdb_registry.accounts.keys import Keys, NewKey
from wsdb_registry.routes.orders import MOST_LISTED, LongLimit, Offset
from wsdb_runtime.access.contacts import Line
from wsdb_runtime.access.keys import authorize_if_given
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.concurrency.callers import warn_caller
from wsdb_runtime.errors import UnauthenticatedError
from wsdb_runtime.http.app import Bearer, Name, caller_with_role
from wsdb_runtime.http.paging import Page
from wsdb_runtime.http.parameters import WARNING
from wsdb_runtime.http.rate_limit import address_of

_MAY_WARN = {WARNING: {"description": "If it was the last admin key", "schema": {"type": "string"}}}


class KeyQuery(KeyFilter):
    offset: Offset = 0
    limit: LongLimit = MOST_LISTED


class KeyApproval(BaseModel, extra="forbid"):
    account: Line | None = Field(
        None, description="The default is that of whoever asked, or a new one"
    )


class KeyRejection(BaseModel, extra="forbid"):
    reason: Line = Field(description="Whoever asked is shown this")


def key_routes(keys: Keys) -> APIRouter:
    router = APIRouter(prefix="/v1/keys")
    holder = Depends(caller_with_role(keys, Role.OPERATOR, Role.LICENSEE, Role.BROADCASTER))

    @router.post("", status_code=201)
    def create_key(request: KeyRequest, caller: Annotated[Principal, holder]) -> NewKey:
        """The key is shown this once.

        An operator makes device and operator keys. A licensee or broadcaster makes its own role's.
        """
        terms = request.label, request.expires_at, request.radio
        return keys.create(request.role, request.account, *terms, caller)

    @router.get("")
    def list_keys(
        query: Annotated[KeyQuery, Query()], caller: Annotated[Principal, holder]
    ) -> list[KeyRecord]:
        """Those that the caller could have made, oldest first."""
        return keys.all(query.offset, query.limit, query, caller)

    @router.post("/{key_id}/replacement", status_code=201)
    def replace_key(
        key_id: Name, request: KeyReplacement, caller: Annotated[Principal, holder]
    ) -> NewKey:
        """Makes a key with the same role, label and radio. The old one expires after an overlap."""
        return keys.replace(key_id, request.overlap, request.expires_at, caller)

    @router.delete("/{key_id}", status_code=204, responses={204: {"headers": _MAY_WARN}})
    def revoke_key(
        key_id: Name,
        response: Response,
        caller: Annotated[Principal, holder],
        keep_last_admin: Annotated[
            bool, Query(description="Refuse, with 409, to revoke the last admin key that works")
        ] = False,
    ) -> None:
        if warning := keys.revoke(key_id, keep_last_admin, caller):
            response.headers[WARNING] = warning

    return router


def key_request_routes(requests: KeyRequests) -> APIRouter:
    router = APIRouter(prefix="/v1/keys/requests")
    admin = [Depends(caller_with_role(requests.keys))]

    async def own_account(bearer: Bearer) -> str | None:
        """Someone whose key has ended may be asking for just that reason, and is not refused."""
        try:
            caller = await authorize_if_given(requests.keys, bearer.credentials if bearer else None)
        except UnauthenticatedError:
            warn_caller("the key that was sent does not work, so the new one joins no account")
            return None
        return caller.account if caller else None

    @router.post("", status_code=201)
    def ask_for_key(
        application: KeyApplication,
        request: Request,
        account: Annotated[str | None, Depends(own_account)],
    ) -> PendingKey:
        """It needs no key, and is rate-limited. The key that it gives works once it is approved.

        If the caller is signed in, the key joins their account.
        """
        return requests.add(application, address_of(request), account)

    @router.get("", dependencies=admin)
    def list_key_requests(page: Page) -> list[WaitingKeyApplication]:
        """Those that wait for a decision, oldest first."""
        return requests.waiting(page)

    @router.post("/{request_id}/approval", dependencies=admin)
    def approve_key_request(request_id: Name, approval: KeyApproval) -> ApprovedKey:
        return requests.approve(request_id, approval.account)

    @router.post("/{request_id}/rejection", status_code=204, dependencies=admin)
    def reject_key_request(request_id: Name, rejection: KeyRejection) -> None:
        requests.reject(request_id, rejection.reason)

    return router
