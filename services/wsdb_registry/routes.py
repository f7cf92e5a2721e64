"""The registry's routes."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Depends
from pydantic import BaseModel

from wsdb_registry import tables
from wsdb_registry.devices import device_row
from wsdb_registry.keys import KeyRecord, Keys, NewKey
from wsdb_runtime.errors import NotFoundError
from wsdb_runtime.ownership import Page, owned_by
from wsdb_runtime.roles import Principal, Role
from wsdb_runtime.store import Store
from wsdb_runtime.web import Name, caller_with_role


class KeyRequest(BaseModel, extra="forbid"):
    role: Role
    account: str | None = None


class Registration(BaseModel):
    fcc_id: str
    serial: str
    account: str
    lat: float
    lon: float
    agl_m: float
    owner_name: str
    contact: dict[str, str]
    revision: int
    registered_at: datetime
    last_seen_at: datetime | None


def key_routes(keys: Keys) -> APIRouter:
    router = APIRouter(prefix="/v1/keys", dependencies=[Depends(caller_with_role(keys))])

    @router.post("", status_code=201)
    def create_key(request: KeyRequest) -> NewKey:
        """The key is shown this once."""
        return keys.create(request.role, request.account)

    @router.get("")
    def list_keys() -> list[KeyRecord]:
        return keys.all()

    @router.delete("/{key_id}", status_code=204)
    def revoke_key(key_id: Name) -> None:
        keys.revoke(key_id)

    return router


def device_routes(store: Store, keys: Keys) -> APIRouter:
    router = APIRouter(prefix="/v1/devices")
    operator = Depends(caller_with_role(keys, Role.OPERATOR))

    @router.get("")
    def list_devices(caller: Annotated[Principal, operator], page: Page) -> list[Registration]:
        """The fixed devices of the caller's account."""
        query = owned_by(caller, tables.devices).order_by(*tables.devices.primary_key)
        with store.read() as connection:
            return [Registration(**row) for row in connection.execute(page.of(query)).mappings()]

    @router.get("/{fcc_id}/{serial:path}")
    def show_device(
        fcc_id: Name, serial: Name, caller: Annotated[Principal, operator]
    ) -> Registration:
        with store.read() as connection:
            row = device_row(connection, fcc_id.upper(), serial)
        if row is None or not caller.may_act_for(row["account"]):
            raise NotFoundError("no-such-device", "this account has registered no such device")
        return Registration(**row)

    return router
