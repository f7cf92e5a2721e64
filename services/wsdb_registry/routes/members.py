"""The routes by which an account's members are invited, listed and removed."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query

from wsdb_registry.accounts.members import (
    PEOPLES_ROLES,
    Invitation,
    Members,
    Membership,
    NewMembership,
)
from wsdb_runtime.access.contacts import ONE_LINE
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.http.app import Name, caller_with_role
from wsdb_runtime.http.paging import Page

Text = Annotated[
    str, Query(max_length=500, pattern=ONE_LINE, description="Part of an email or an account")
]


def member_routes(members: Members, keys: KeyFinder) -> APIRouter:
    router = APIRouter(prefix="/v1/members")
    colleague = Depends(caller_with_role(keys, *PEOPLES_ROLES))

    @router.post("", status_code=201)
    def invite_member(caller: Annotated[Principal, colleague], asked: Invitation) -> NewMembership:
        """Only an administrator may give a role or an account that is not their own."""
        return members.invite(caller, asked)

    @router.get("")
    def list_members(
        caller: Annotated[Principal, colleague], page: Page, q: Text = ""
    ) -> list[Membership]:
        """With the invitations that are still open."""
        return members.all(caller, page.offset, page.limit, q)

    @router.delete("/{member_id}", status_code=204)
    def remove_member(caller: Annotated[Principal, colleague], member_id: Name) -> None:
        """Their sessions in the account end. The keys that they made go on working."""
        members.remove(caller, member_id)

    return router
