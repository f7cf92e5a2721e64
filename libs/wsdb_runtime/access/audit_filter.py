"""Picks entries from an audit trail by actor, account, action and time."""

import json
from collections.abc import Iterator
from typing import Annotated, Self

import sqlalchemy as sa
from pydantic import BaseModel, Field, model_validator

from wsdb_runtime.access.audit import trail
from wsdb_runtime.access.contacts import ONE_LINE
from wsdb_runtime.http.times import Time

_Text = Annotated[str, Field(max_length=500, pattern=ONE_LINE)]


class AuditFilter(BaseModel):
    actor: _Text = Field("", description="Part of a person's email or a key's id, in any case")
    account: _Text = Field("", description="What its keys and members did, or was done to it")
    action: _Text = Field("", description="The action, or how it begins", examples=["revoke"])
    start: Time = Field(None, alias="from", description="A time with no zone is in UTC")
    end: Time = Field(None, alias="to")

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.start and self.end and self.end < self.start:
            raise ValueError("`to` is before `from`")
        return self

    def conditions(self) -> Iterator[sa.ColumnElement[bool]]:
        if self.actor:
            yield trail.c.actor.icontains(self.actor, autoescape=True)
        if self.account:
            yield _concerns(self.account)
        if self.action:
            yield trail.c.action.istartswith(self.action, autoescape=True)
        if self.start:
            yield trail.c.at >= self.start
        if self.end:
            yield trail.c.at <= self.end


def _concerns(account: str) -> sa.ColumnElement[bool]:
    """Matches an account's name exactly, which SQLite's LIKE would not: it ignores case."""
    actor, ending = trail.c.actor, f" of {account}"  # as `Principal.name` ends
    # As text, because PostgreSQL refuses to look inside JSON that holds a NUL.
    details, member = sa.cast(trail.c.details, sa.Text), json.dumps({"account": account})[1:-1]
    return sa.or_(
        sa.func.substr(actor, sa.func.length(actor) - len(ending) + 1) == ending,
        trail.c.subject == account,
        sa.func.replace(details, member, "") != details,
    )
