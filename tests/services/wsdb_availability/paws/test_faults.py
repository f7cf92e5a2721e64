"""Which failed calls count against wsdb."""

import json

import httpx
import pytest

from tests.support.paws import call
from tests.support.replicas import metric
from wsdb_availability.paws.endpoint import Endpoint
from wsdb_availability.paws.tally import CallTally
from wsdb_runtime import errors
from wsdb_runtime.concurrency.callers import AbandonedError
from wsdb_runtime.concurrency.capacity import OverloadedError
from wsdb_runtime.http.direct_routes import DirectRequest
from wsdb_runtime.http.middleware import RequestMiddleware


@pytest.mark.parametrize(
    ("error", "faults"),
    [
        (OverloadedError(), 1),
        (errors.UnavailableError("stale-replica", "cut off"), 1),
        (KeyError("a bug"), 1),
        (errors.RateLimitedError("rate-limited", "too many"), 0),
        (errors.UnauthenticatedError("no-key", "no key"), 0),
        (AbandonedError(), 0),
    ],
)
async def test_only_our_own_failures_are_faults(error, faults):
    before, body = metric("paws_faults_total"), json.dumps(call("getSpectrum")).encode()
    reply = await Endpoint(None, None, None, CallTally(), None).answer(
        DirectRequest(body, {}, b"", error)
    )
    assert "error" in json.loads(reply.json)
    assert metric("paws_faults_total") - before == faults


@pytest.mark.parametrize(("path", "faults"), [("/paws", 1), ("/v1/plans", 0)])
async def test_a_poll_that_is_shed_before_it_is_routed_is_a_fault(path, faults):
    before, transport = (
        metric("paws_faults_total"),
        httpx.ASGITransport(RequestMiddleware(None, most_waiting=0)),
    )
    async with httpx.AsyncClient(transport=transport, base_url="http://wsdb") as http:
        assert (await http.post(path, json={})).status_code == 503
    assert metric("paws_faults_total") - before == faults
