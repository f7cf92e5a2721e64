"""The gateway, before a stand-in service on loopback that goes away under a request."""

import httpx
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from wsdb.hosting.gateway import gateway_app
from wsdb.routing import ServiceName


@pytest.mark.parametrize(
    ("path", "status", "times_sent"), [("/paws", 200, 2), ("/v1/microphones", 503, 1)]
)
async def test_a_poll_is_sent_again_and_a_write_is_not(path, status, times_sent):
    bodies = []

    async def answer(request):
        bodies.append(await request.read())
        if len(bodies) == 1:
            request.transport.abort()
        return web.Response()

    (service := web.Application()).router.add_post(path, answer)
    async with TestServer(service) as server:
        app = gateway_app({name: [str(server.make_url(""))] for name in ServiceName})
        async with (
            app.router.lifespan_context(app),
            httpx.AsyncClient(transport=httpx.ASGITransport(app)) as http,
        ):
            reply = await http.post(f"http://gateway{path}", content=b"{}")
    assert (reply.status_code, bodies) == (status, [b"{}"] * times_sent)
