"""The cache on a real Redis Cluster."""

import asyncio
from contextlib import aclosing
from functools import partial

import pytest
from redis import Redis

from tests.support.product import eventually
from wsdb.cluster.redis import redis_server, redis_url
from wsdb.processes import free_port
from wsdb_runtime.storage import cache

pytestmark = pytest.mark.system

KEYS = [b"%d" % number for number in range(20)]


@pytest.fixture
def nodes(tmp_path):
    """Two servers in cluster mode that are not yet started, by port."""
    nodes = {}
    for port in (free_port(), free_port()):
        (folder := tmp_path / str(port)).mkdir()
        nodes[port] = node = redis_server(folder, port, "secret")
        node.command += ["--dir", folder, "--cluster-enabled", "yes"]
        node.command += ["--cluster-port", str(free_port())]
    yield nodes
    for node in nodes.values():
        node.kill()


def start_cluster(nodes):
    for node in nodes.values():
        node.start()
        node.wait_until_ready()
    (port, _), clients = nodes, [Redis.from_url(redis_url(each, "secret")) for each in nodes]
    for number, client in enumerate(clients):
        client.execute_command("CLUSTER", "ADDSLOTSRANGE", 8192 * number, 8192 * number + 8191)
    clients[1].execute_command("CLUSTER", "MEET", "127.0.0.1", port, nodes[port].command[-1])
    eventually(lambda: all(each.cluster("INFO")["cluster_state"] == "ok" for each in clients))
    return clients


async def answers(replica, worked_out, keys=KEYS):
    work = partial(asyncio.sleep, 0, worked_out)
    return set(await asyncio.gather(*(replica.get(key, work) for key in keys)))


async def test_replicas_share_answers_through_a_cluster_and_go_on_without_it(
    nodes, monkeypatch, caplog
):
    monkeypatch.setattr(cache, "REDIS_TIMEOUT_S", 30)
    monkeypatch.setattr(cache, "REDIS_REST_S", 0)
    url = redis_url(next(iter(nodes)), "secret")
    async with aclosing(cache.Cache(int, url)) as first, aclosing(cache.Cache(int, url)) as second:
        assert await answers(first, 0, [b"before it starts"]) == {0}
        clients = start_cluster(nodes)
        caplog.clear()
        assert await answers(first, 1) == {1}
        assert await answers(second, 2) == {1}
        assert all(each.dbsize() for each in clients) and "without Redis" not in caplog.text

        for node in nodes.values():
            node.kill()
        for key in (b"late", b"later", b"last"):
            assert await answers(second, 3, [key]) == {3}
        assert "without Redis" in caplog.text
