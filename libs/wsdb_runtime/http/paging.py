"""Listing the records that belong to a caller."""

from dataclasses import dataclass
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import Depends, Query

from wsdb_runtime.access.roles import Principal


@dataclass
class Paging:
    offset: Annotated[int, Query(ge=0, lt=2**31)] = 0
    limit: Annotated[int, Query(ge=1, le=1000)] = 100

    def of(self, query: sa.Select[Any]) -> sa.Select[Any]:
        return query.offset(self.offset).limit(self.limit)


Page = Annotated[Paging, Depends()]


def owned_by(caller: Principal, table: sa.Table) -> sa.Select[Any]:
    """The rows of the caller's account or, for an administrator, all of them."""
    query = sa.select(table)
    return query if caller.is_admin else query.where(table.c.account == caller.account)
