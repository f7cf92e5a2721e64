"""`wsdb simulate`, and a server past its limits."""

import asyncio
import json
import signal
import sqlite3
from contextlib import closing
from itertools import repeat

import httpx
import psutil
import pytest
import shapely

from tests.support import fences
from tests.support.paws import OPEN_COUNTRY, Paws, at, call, device, square
from tests.support.product import Product, eventually
from tests.support.worlds import write_csv
from wsdb.processes import free_port
from wsdb.simulation.driver import HttpCall, drive, post


@pytest.fixture(scope="module")
def limited(tmp_path_factory, region):
    folder = tmp_path_factory.mktemp("limited") / "data"
    product = Product(folder, region / "terrain", most_waiting=10, key_requests_per_s=100)
    product.run("import", region / "files")
    with product.serving() as server:
        server.product, server.port = product, server.http.base_url.port
        yield server


def poll():
    return call("getSpectrum", deviceDesc=device("MODE_2"), location=at())


@pytest.mark.long_on_cluster
def test_a_simulated_fleet_of_every_class_is_answered_and_then_leaves(server, product, admin):
    options = "--port", server.http.base_url.port, "--devices", 20, "--seconds", 2, "--rate", 50
    summary = json.loads(product.run("simulate", *options, "--json"))
    assert set(summary) == {"fixed", "portable", "mobile", "narrowband", "airtime report", "all"}
    assert all(each["answered"] and not each["failed"] for each in summary.values())
    devices = server.ok("GET", "/v1/devices?limit=1000", admin)
    assert "simulation" not in {each["account"] for each in devices}


def test_simulate_says_when_there_is_no_server_or_it_has_other_data(limited, wsdb, region):
    wsdb.run("import", region / "files")
    assert "nothing answers on port" in wsdb.refusal(
        "simulate", "--port", free_port(), "--devices", 2
    )
    assert "WSDB_DATA_DIR" in wsdb.refusal("simulate", "--port", limited.port, "--devices", 2)


def test_past_its_capacity_a_server_sheds_with_retry_after_and_recovers(limited):
    key = limited.product.key("device")
    Paws(limited, key).spectrum(device("MODE_2"))
    status = HttpCall("REST", b"GET /v1/status HTTP/1.1\r\nHost: here\r\n\r\n")
    probe = HttpCall("probe", b"GET /healthz HTTP/1.1\r\nHost: here\r\n\r\n")
    calls = [post("PAWS", "/paws", key, poll()), status, probe] * 40

    def all_at_once():
        asyncio.get_running_loop().call_later(1, limited.process.send_signal, signal.SIGCONT)
        yield from calls

    limited.process.send_signal(signal.SIGSTOP)  # so that it finds them all waiting to connect
    results = asyncio.run(drive(limited.port, all_at_once(), 30, connections=len(calls)))
    assert not results.reasons
    assert {label: each.shed > 0 for label, each in results.tallies.items()} == {
        "PAWS": True,
        "REST": True,
        "probe": False,
    }
    assert results.tallies["PAWS"].latencies_s
    assert Paws(limited, key).spectrum(device("MODE_2"))
    assert limited.ok("GET", "/v1/status")


def test_a_limit_for_each_key_holds_back_that_key_alone(limited):
    greedy, modest = limited.product.key("device"), limited.product.key("device")
    calls = repeat(post("", "/paws", greedy, poll()), 3000)
    assert asyncio.run(drive(limited.port, calls, 60, connections=4)).total.shed
    replies = limited.request("POST", "/paws", greedy, json=[poll()] * 100)
    assert replies.headers["retry-after"] == "1"
    assert replies.json()[-1]["error"]["data"]["wsdbCause"] == "rate-limited"
    assert Paws(limited, modest).spectrum(device("MODE_2"))


def test_a_fence_is_answered_after_its_worker_is_killed(limited):
    def status(half_deg):
        return limited.http.post(
            "/v1/channels?height=3", json=square(*OPEN_COUNTRY, half_deg)
        ).status_code

    assert status(0.03) == 200
    for worker in fence_workers(limited):
        worker.kill()
        worker.wait(60)
    assert [status(0.04), status(0.04)] == [200, 200]


def fence_workers(server):
    """They are forked by a fork server, which each process of the server has."""
    family = psutil.Process(server.process.pid).children(recursive=True)
    forking = [each for each in family if "forkserver" in " ".join(each.cmdline())]
    workers = [each for parent in forking for each in parent.children()]
    assert workers
    return workers


@pytest.mark.long
def test_a_server_that_cannot_finish_its_work_stops_all_the_same(wsdb, region):
    wsdb.run("import", region / "files")
    admin = wsdb.key("admin")
    with (
        wsdb.serving() as server,
        closing(sqlite3.connect(wsdb.data_dir / "registry.sqlite")) as store,
    ):
        store.execute("BEGIN IMMEDIATE")  # a thread of the server will wait 30 s for this
        with pytest.raises(httpx.ReadTimeout):
            server.request("POST", "/v1/keys", admin, json={"role": "device"}, timeout=1)
        server.stop()
    assert "Timeout (0:00:14)" in server.log.read_text()


def test_a_repeated_poll_is_refused_once_its_model_is_no_longer_certified(limited, tmp_path):
    paws, message = Paws(limited, limited.product.key("device")), poll()
    assert all("result" in paws.send(message) for _ in range(2))
    limited.product.run(
        "import", write_csv(tmp_path / "ids.csv", [{"fcc_id": "OTHER-1"}]), "--force"
    )
    assert "not a certified" in eventually(lambda: paws.send(message).get("error"))["message"]


def test_a_radio_that_is_given_only_a_host_is_served(server, paws):
    reply = server.ok("POST", "/", paws.key, json=poll())
    assert reply["result"]["spectrumSpecs"]
    assert server.ok("POST", "/", json=poll())["error"]["code"] == -301


@pytest.mark.long_on_cluster
def test_a_fence_is_no_longer_worked_on_once_its_caller_has_gone(server):
    def abandoned():
        lines = server.http.get("/metrics").text.splitlines()
        return [each for each in lines if 'route="/v1/channels"' in each and '"408"' in each]

    star = shapely.to_geojson(fences.star(*OPEN_COUNTRY, 60))
    with pytest.raises(httpx.ReadTimeout):
        server.http.post("/v1/channels?height=3", content=star, timeout=httpx.Timeout(30, read=0.3))
    assert eventually(abandoned)
    answer = server.ok("POST", "/v1/channels?height=3", content=star, timeout=200)
    assert any("very detailed" in each for each in answer["warnings"])
