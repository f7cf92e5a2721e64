"""A token bucket for each client."""

import math
import time
from collections import OrderedDict
from collections.abc import Awaitable, Callable

from starlette.requests import Request

from wsdb_runtime.errors import RateLimitedError
from wsdb_runtime.settings import Settings

MOST_CLIENTS = 100_000


class RateLimiter:
    def __init__(
        self, per_s: float, burst: int, timer: Callable[[], float] = time.monotonic
    ) -> None:
        self._per_s, self._burst, self._timer = per_s, burst, timer
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def admit(self, client: str, cost: int = 1) -> None:
        now, cost = self._timer(), min(cost, self._burst)
        tokens, counted_at = self._buckets.pop(client, (self._burst, now))
        tokens = min(self._burst, tokens + (now - counted_at) * self._per_s)
        self._buckets[client] = (tokens - cost if tokens >= cost else tokens), now
        if len(self._buckets) > MOST_CLIENTS:
            self._buckets.popitem(last=False)
        if tokens < cost:
            message = f"more than {self._per_s:g} requests a second; slow down"
            raise RateLimitedError("rate-limited", message)


def key_limiter(settings: Settings) -> RateLimiter | None:
    """A key may spend ten seconds' worth at once."""
    per_s = settings.key_requests_per_s
    return RateLimiter(per_s, math.ceil(10 * per_s)) if per_s else None


def address_of(request: Request) -> str:
    return request.client.host if request.client else ""


def export_limit() -> Callable[[Request], Awaitable[None]]:
    """A dependency for the public export, whose files take a while to write."""
    limiter = RateLimiter(per_s=1, burst=30)

    async def admit(request: Request) -> None:
        limiter.admit(address_of(request))

    return admit
