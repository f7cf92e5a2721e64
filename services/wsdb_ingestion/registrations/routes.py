"""The same five routes for each subject of registration."""

import re
from collections.abc import Iterable
from typing import Annotated, Any

import msgspec
from fastapi import APIRouter, Depends, Query, Response

from wsdb_ingestion.kinds import SUBJECTS
from wsdb_ingestion.registrations.approvals import Approval, ApprovalRequest, Approvals
from wsdb_ingestion.registrations.cut_offs import CutOff
from wsdb_ingestion.registrations.registration_store import (
    Registration,
    RegistrationStore,
    RegistrationWithEffect,
)
from wsdb_rules.channels import GuardedBand
from wsdb_runtime.access.contacts import ONE_LINE
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.http.app import Name, caller_with_role
from wsdb_runtime.http.paging import Page


def registration_routes(registration_store: RegistrationStore, keys: KeyFinder) -> APIRouter:
    router, admin = APIRouter(), Depends(caller_with_role(keys))
    for subject, form in SUBJECTS.items():
        holder = Depends(caller_with_role(keys, *form.roles))
        router.include_router(_routes(registration_store, subject, form, holder))
    router.include_router(
        _approval_routes(Approvals(registration_store.store, registration_store.clock)),
        dependencies=[admin],
    )

    @router.get("/v1/registrations", response_model=list[RegistrationWithEffect])
    def list_all_registrations(
        caller: Annotated[Principal, admin],
        page: Page,
        flagged: bool | None = None,
        account: Annotated[str | None, Query(max_length=500, pattern=ONE_LINE)] = None,
    ) -> Response:
        return _as_json(
            registration_store.listed_with_effects(
                caller, page, is_flagged=flagged, account=account
            )
        )

    @router.get("/v1/registrations/{registration_id}/cut-offs")
    def list_devices_cut_off(
        registration_id: Name, caller: Annotated[Principal, admin], page: Page
    ) -> list[CutOff]:
        """The devices from whose grants it has taken channels or power."""
        return registration_store.cut_off_by(caller, registration_id, page)

    @router.post("/v1/registrations/{registration_id}/review", status_code=204)
    def mark_reviewed(registration_id: Name, caller: Annotated[Principal, admin]) -> None:
        """Takes a flagged registration off the list."""
        registration_store.mark_reviewed(caller, registration_id)

    @router.put("/v1/open-bands/{band}", status_code=204, dependencies=[admin])
    def open_band(band: GuardedBand) -> None:
        """Says that all of this band's incumbents are on record, so that devices may use it."""
        registration_store.set_open(band, True)

    @router.delete("/v1/open-bands/{band}", status_code=204, dependencies=[admin])
    def close_band(band: GuardedBand) -> None:
        registration_store.set_open(band, False)

    return router


def _approval_routes(approvals: Approvals) -> APIRouter:
    router = APIRouter(prefix="/v1/approved-callsigns")

    @router.post("", status_code=201)
    def approve_callsign(request: ApprovalRequest) -> Approval:
        """Lets the account book under it, where WSDB_REQUIRE_APPROVED_CALLSIGNS is set."""
        return approvals.approve(request)

    @router.get("")
    def list_approved_callsigns(page: Page) -> list[Approval]:
        return approvals.listed(page)

    @router.delete("/{account}/{callsign}", status_code=204)
    def withdraw_callsign(account: Name, callsign: Name) -> None:
        """Registrations made under it stay in force, and are flagged."""
        approvals.withdraw(account, callsign)

    return router


def _routes(
    registration_store: RegistrationStore, subject: str, form_type: Any, holder: Any
) -> APIRouter:
    router = APIRouter(prefix=f"/v1/{subject}")
    plural = subject.replace("-", "_")
    one = re.sub("ies$", "y", plural).removesuffix("s")

    @router.post("", status_code=201, name=f"register_{one}")
    def register(form: form_type, caller: Annotated[Principal, holder]) -> Registration:
        return registration_store.add(caller, form)

    @router.get("", response_model=list[Registration], name=f"list_{plural}")
    def list_registrations(caller: Annotated[Principal, holder], page: Page) -> Response:
        return _as_json(registration_store.listed(caller, page, subject=subject))

    @router.get("/{registration_id}", name=f"show_{one}")
    def show(registration_id: Name, caller: Annotated[Principal, holder]) -> Registration:
        return registration_store.find(caller, registration_id, subject)

    @router.put("/{registration_id}", name=f"change_{one}")
    def change(
        registration_id: Name, form: form_type, caller: Annotated[Principal, holder]
    ) -> Registration:
        return registration_store.change(caller, registration_id, form)

    @router.delete("/{registration_id}", status_code=204, name=f"cancel_{one}")
    def cancel(registration_id: Name, caller: Annotated[Principal, holder]) -> None:
        registration_store.cancel(caller, registration_id, subject)

    return router


def _as_json(registrations: Iterable[Registration]) -> Response:
    """Encodes a page in the route's thread, since FastAPI would do it on the event loop."""
    listed = b",".join([msgspec.json.encode(each) for each in registrations])
    return Response(b"[%b]" % listed, media_type="application/json")
