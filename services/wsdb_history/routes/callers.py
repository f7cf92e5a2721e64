"""Admits callers to the routes that show what the registry has been told."""

from collections.abc import Awaitable, Callable
from typing import Annotated, Any

from fastapi import Depends

from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.http.app import caller_with_role

CatchUp = Callable[[], Awaitable[None]]


def caller_once_caught_up(keys: KeyFinder, catch_up: CatchUp, *roles: Role) -> Any:
    """Returns a dependency that checks the key, and then waits for the registry's last changes."""

    async def caller(
        principal: Annotated[Principal, Depends(caller_with_role(keys, *roles))],
    ) -> Principal:
        await catch_up()
        return principal

    return Depends(caller)
