"""What proxies, Redis and tracing back ends expect of us."""

import asyncio
import http.client
import time
from contextlib import aclosing, closing

import pytest
from yarl import URL

from tests.support.collector import Collector
from tests.support.product import eventually
from tests.support.replicas import metric
from wsdb.cluster.redis import redis_server, redis_url
from wsdb.processes import free_port
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage import cache
from wsdb_runtime.telemetry.tracing import exporting_traces, is_exporting, span

pytestmark = pytest.mark.system


@pytest.mark.long
def test_an_idle_connection_outlasts_uvicorns_own_five_seconds(wsdb):
    with wsdb.serving() as server:
        url = URL(server.url)
        with closing(http.client.HTTPConnection(url.host, url.port)) as proxy:
            for idle_s in (0, 6):
                time.sleep(idle_s)
                proxy.request("GET", "/healthz")
                assert proxy.getresponse().read() == b'{"status":"alive"}'


async def test_a_full_redis_pool_is_not_taken_for_an_outage(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "REDIS_TIMEOUT_S", 30)
    monkeypatch.setattr(cache, "REDIS_REST_S", 600)
    redis = redis_server(tmp_path, port := free_port(), "secret")
    url = redis_url(port, "secret") + "?max_connections=1"

    async def one():
        return 1

    try:
        redis.start()
        redis.wait_until_ready()
        async with aclosing(cache.Cache(int, url)) as first, aclosing(cache.Cache(int, url)) as own:
            for key in (b"a", b"b"):
                await first.get(key, one)
            shared = metric("cache_lookups_total", outcome="shared") or 0

            async def ask_while_full():
                await own.get(b"other", one)
                assert own._resting_until == 0

            await asyncio.gather(own.get(b"a", one), ask_while_full())
            await own.get(b"b", one)
            assert metric("cache_lookups_total", outcome="shared") == shared + 2
    finally:
        redis.kill()


def test_the_standard_variables_name_the_receiver_and_the_service(monkeypatch):
    with closing(Collector()) as collector:
        monkeypatch.setenv("OTEL_EXPORTER_OTLP_ENDPOINT", collector.url)
        monkeypatch.setenv("OTEL_SERVICE_NAME", "spectrum")
        with exporting_traces(Settings(), "wsdb"), span("work"):
            pass
        (only,) = eventually(lambda: collector.spans)
    assert (only.name, only.service) == ("work", "spectrum")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("OTEL_SDK_DISABLED", "true"),
        ("OTEL_TRACES_EXPORTER", "none"),
        ("OTEL_EXPORTER_OTLP_PROTOCOL", "grpc"),
    ],
)
def test_the_standard_variables_can_turn_tracing_off(monkeypatch, name, value):
    monkeypatch.setenv("OTEL_EXPORTER_OTLP_ENDPOINT", f"http://127.0.0.1:{free_port()}")
    monkeypatch.setenv(name, value)
    with exporting_traces(Settings(), "wsdb"):
        assert not is_exporting()
