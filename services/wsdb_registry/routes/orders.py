"""The registry's routes for keys and orders."""

from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Response
from pydantic import AliasPath, BaseModel, Field

from wsdb_registry.accounts.keys import Keys
from wsdb_registry.orders import Order, Orders, PlacedOrder
from wsdb_runtime.access.contacts import ONE_LINE, Line
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.http.app import caller_with_role
from wsdb_runtime.http.parameters import WARNING

# Callers read keys and orders without paging, so their pages are far longer than other lists'.
MOST_LISTED = 10_000
Offset = Annotated[int, Query(ge=0, lt=2**31)]
LongLimit = Annotated[int, Query(ge=1, le=MOST_LISTED)]

_MAY_WARN = {WARNING: {"description": "What other orders still bar", "schema": {"type": "string"}}}


class OrderRequest(BaseModel, extra="forbid"):
    """With no `serial`, it covers the whole model."""

    fcc_id: Line
    serial: Line | None = None
    reason: Line


class KeyHolder(BaseModel, from_attributes=True):
    key_id: str
    role: Role
    account: str
    expires_at: datetime | None
    fcc_id: str | None = Field(None, validation_alias=AliasPath("radio", 0))
    serial: str | None = Field(None, validation_alias=AliasPath("radio", 1))


def caller_routes(keys: Keys) -> APIRouter:
    router = APIRouter()

    @router.get("/v1/me")
    def show_caller(
        caller: Annotated[Principal, Depends(caller_with_role(keys, *Role, admits_bound=True))],
    ) -> KeyHolder:
        """Whose key this is."""
        return KeyHolder.model_validate(caller)

    return router


def order_routes(orders: Orders, keys: Keys) -> APIRouter:
    router = APIRouter(prefix="/v1/orders", dependencies=[Depends(caller_with_role(keys))])

    @router.post("", status_code=201)
    def order_no_channels(request: OrderRequest) -> PlacedOrder:
        """The reply says how many certified models and registered devices it reaches."""
        return orders.add(request.fcc_id, request.serial or "", request.reason)

    @router.get("")
    def list_orders(offset: Offset = 0, limit: LongLimit = MOST_LISTED) -> list[Order]:
        return orders.all(offset, limit)

    @router.delete("/{fcc_id:path}", status_code=204, responses={204: {"headers": _MAY_WARN}})
    def lift_order(
        fcc_id: Annotated[str, Path(pattern=ONE_LINE)],
        response: Response,
        serial: Annotated[str, Query(pattern=ONE_LINE)] = "",
    ) -> None:
        """It takes any FCC ID that an order can have, even a mistyped one with a slash."""
        if remaining := orders.lift(fcc_id, serial):
            response.headers[WARNING] = remaining

    return router
