import pytest

from wsdb_runtime.errors import RateLimitedError
from wsdb_runtime.http.rate_limit import RateLimiter


def test_each_client_has_a_burst_and_then_a_steady_rate():
    now = [0.0]
    limiter = RateLimiter(per_s=2, burst=3, timer=lambda: now[0])
    for _ in range(3):
        limiter.admit("a")
    with pytest.raises(RateLimitedError):
        limiter.admit("a")
    limiter.admit("b")
    now[0] = 0.5
    limiter.admit("a")
    with pytest.raises(RateLimitedError):
        limiter.admit("a")
