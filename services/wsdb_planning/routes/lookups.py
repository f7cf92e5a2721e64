"""What all of planning's routes share, and the check of each caller's key or rate."""

from dataclasses import dataclass

from fastapi import Request

from wsdb_planning.advice.adviser import Adviser
from wsdb_planning.replay.past import Past
from wsdb_protection.answers import Answers
from wsdb_protection.fences import FenceReplica
from wsdb_runtime.access.keys import KeyFinder, authorize_if_given
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.clock import Clock
from wsdb_runtime.http.app import Bearer
from wsdb_runtime.http.rate_limit import RateLimiter, address_of

NOISE_COST, CELLS_COST = 5, 20  # in look-ups, against the rate limit


@dataclass(frozen=True)
class Lookups:
    answers: Answers
    fences: FenceReplica
    keys: KeyFinder
    limiter: RateLimiter
    clock: Clock
    adviser: Adviser
    past: Past
    reads_outboxes: bool
    """Whether the bus is the outboxes themselves, on which catching up costs next to nothing."""

    async def admit(self, request: Request, bearer: Bearer, cost: int = 1) -> Principal | None:
        """Checks the caller's key or, if there is none, counts `cost` against its address."""
        if bearer and (caller := await authorize_if_given(self.keys, bearer.credentials)):
            return caller
        self.limiter.admit(address_of(request), cost)
        return None
