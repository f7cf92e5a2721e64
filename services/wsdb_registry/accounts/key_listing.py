"""Finds keys, and says how each stands."""

from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Literal

import sqlalchemy as sa
from pydantic import BaseModel, Field

from wsdb_registry.accounts.key_events import IS_BOUND, IS_UNREVOKED
from wsdb_registry.tables import keys
from wsdb_runtime.access.contacts import ONE_LINE
from wsdb_runtime.access.keys import EXPIRY_WARNING
from wsdb_runtime.access.roles import Principal, Role

State = Literal["active", "expiring", "expired", "revoked"]
_Text = Annotated[str, Field(max_length=500, pattern=ONE_LINE)]


@dataclass(frozen=True)
class KeyRecord:
    id: str
    role: Role
    account: str
    created_at: datetime
    revoked_at: datetime | None
    state: State
    label: str
    expires_at: datetime | None
    fcc_id: str | None
    serial: str | None
    last_used_at: datetime | None


class KeyFilter(BaseModel):
    q: _Text = Field("", description="Part of an id, an account, a label or a serial number")
    account: _Text | None = None
    fcc_id: _Text | None = None
    serial: _Text | None = None
    is_bound: bool | None = None
    state: State | None = Field(
        None, description=f"A key is `expiring` for its last {EXPIRY_WARNING.days} days."
    )


def managed_by(caller: Principal | None) -> sa.ColumnElement[bool]:
    """Picks the keys that a caller may list, replace and revoke. A command has no caller."""
    if caller is None or caller.is_admin:
        return sa.true()
    return (keys.c.account == caller.account) & keys.c.role.in_(caller.managed_roles)


def matching(wanted: KeyFilter, now: datetime) -> list[sa.ColumnElement[bool]]:
    equal = {"account": wanted.account, "serial": wanted.serial}
    equal["fcc_id"] = wanted.fcc_id and wanted.fcc_id.upper()
    conditions = [keys.c[name] == value for name, value in equal.items() if value]
    if wanted.q:
        names = keys.c["id", "account", "label", "serial"]
        conditions.append(sa.or_(*(name.icontains(wanted.q, autoescape=True) for name in names)))
    if wanted.is_bound is not None:
        conditions.append(IS_BOUND if wanted.is_bound else ~IS_BOUND)
    if wanted.state:
        conditions.append(_state(now) == wanted.state)
    return conditions


def key_records(
    connection: sa.Connection,
    now: datetime,
    *conditions: sa.ColumnElement[bool],
    offset: int = 0,
    limit: int | None = None,
) -> list[KeyRecord]:
    """Lists keys, oldest first."""
    columns = [each for each in keys.c if each.name != "key_hash"]
    query = sa.select(*columns, _state(now).label("state")).where(*conditions)
    records = []
    for row in connection.execute(query.order_by("created_at", "id").offset(offset).limit(limit)):
        fields: dict[str, Any] = row._asdict() | {"role": Role(row.role)}
        if row.state != "revoked":
            fields["revoked_at"] = None  # it may hold the mark of an expiry
        records.append(KeyRecord(**fields))
    return records


def _state(now: datetime) -> sa.Case[str]:
    return sa.case(
        (~IS_UNREVOKED, "revoked"),
        (keys.c.expires_at <= now, "expired"),
        (keys.c.expires_at <= now + EXPIRY_WARNING, "expiring"),
        else_="active",
    )
