"""Lets a writer see whether its change is in force."""

from datetime import UTC, datetime, timedelta

from fastapi import APIRouter
from pydantic import AwareDatetime, BaseModel

from wsdb_runtime.errors import InvalidInputError
from wsdb_runtime.messaging.follower import Follower

CLOCK_ERROR = timedelta(minutes=5)


class InForce(BaseModel):
    is_in_force: bool
    """It is in force at the process that answers or, through a gateway, at all behind it."""
    everywhere_by: datetime
    """From then on no process grants against the change, whatever has failed."""


def in_force_routes(follower: Follower, stale_after_s: float) -> APIRouter:
    router = APIRouter()

    @router.get("/v1/in-force")
    async def show_whether_in_force(accepted_at: AwareDatetime) -> InForce:
        """`accepted_at` is the `Wsdb-Accepted-At` header of the reply to a write."""
        now, age_s = datetime.now(UTC), follower.age_s  # heartbeats, too, go by the real clock
        if accepted_at > now + CLOCK_ERROR:
            raise InvalidInputError("bad-time", "accepted_at is in the future")
        deadline = accepted_at + timedelta(seconds=stale_after_s)
        is_held = age_s is not None and age_s < (now - accepted_at).total_seconds()
        return InForce(is_in_force=is_held, everywhere_by=deadline)

    return router
