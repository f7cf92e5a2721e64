"""`wsdb serve` answers polls in front, and runs the rest in a process behind."""

import json
import os
import socket

import httpx
import psutil
import pytest

from tests.support.paws import OPEN_COUNTRY, Paws, at, device, whole_channels
from tests.support.product import Product, eventually, powers


@pytest.fixture(scope="module")
def served(tmp_path_factory, region):
    product = Product(tmp_path_factory.mktemp("processes") / "data", region / "terrain")
    product.run("import", region / "files")
    with product.serving("serve", "--workers", 2) as server:
        server.product, server.admin = product, product.key("admin")
        server.paws = Paws(server, product.key("device"))
        yield server
    assert server.process.returncode == 0
    assert "Traceback" not in server.log.read_text()


def parts_of(server):
    """Gives the process behind, and the workers other than the server itself."""
    children = psutil.Process(server.process.pid).children()
    parts = [each for each in children if "wsdb.hosting.child_main" in each.cmdline()]
    (behind,) = (each for each in parts if each.cmdline()[-1].startswith("{"))
    return behind, [each for each in parts if each != behind]


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def is_ready(server):
    return server.request("GET", "/readyz").is_success


def test_the_process_behind_has_a_lower_priority_than_every_worker(served):
    behind, (worker,) = parts_of(served)
    assert worker.nice() == os.nice(0)
    assert behind.nice() == max(5, os.nice(0))


def test_each_worker_answers_polls_by_itself_and_all_are_counted(served):
    first, (second,) = psutil.Process(served.process.pid), parts_of(served)[1]
    registered = served.paws.register()
    for paused in (first, second):
        served.http.close()  # its connection may be to the one that is paused
        served.http = httpx.Client(base_url=served.url, timeout=60, trust_env=False)
        paused.suspend()
        try:
            assert 42 in whole_channels(served.paws.spectrum(registered)).values()
        finally:
            paused.resume()
    lines = served.http.get("/metrics").text.splitlines()
    counts = [each for each in lines if each.startswith('wsdb_paws_calls_total{code="0",worker=')]
    assert len(counts) == 2
    assert sum(float(each.split()[-1]) for each in counts) == 3


def test_polls_go_on_while_the_process_behind_starts_again(served):
    behind, _ = parts_of(served)
    behind.kill()
    eventually(lambda: is_gone(behind))
    refusal = served.request("GET", "/v1/status")
    assert (refusal.status_code, "retry-after" in refusal.headers) == (503, True)
    assert served.request("GET", "/healthz").is_success

    def is_back():
        assert whole_channels(served.paws.spectrum(device("MODE_2")))
        return is_ready(served)

    eventually(is_back, 180)
    assert served.plan(*OPEN_COUNTRY).is_success
    assert "the process behind has stopped" in served.log.read_text()


def test_a_worker_that_dies_is_replaced(served):
    (worker,) = parts_of(served)[1]
    worker.kill()
    eventually(lambda: is_gone(worker))
    served.http.close()
    served.http = httpx.Client(base_url=served.url, timeout=60, trust_env=False)
    eventually(lambda: is_ready(served), 180)
    assert parts_of(served)[1][0].pid != worker.pid


def test_health_speaks_for_every_process_by_either_way_in(served):
    by_route = served.ok("GET", "/v1/health", served.admin)
    by_command = json.loads(served.product.run("check", "--json"))
    for report in (by_route, by_command):
        details = {each["check"]: each["detail"] for each in report["findings"]}
        assert {"trial", "stores"} <= details.keys()
        assert "Planning is current" in details["replicas"]


def test_a_request_that_is_passed_on_keeps_its_headers_and_its_replys(served):
    script = served.http.get("/console/main.js", headers={"Accept-Encoding": "gzip"})
    assert script.headers["content-encoding"] == "gzip"
    assert "script-src 'self'" in script.headers["content-security-policy"]
    again = served.http.get("/console/main.js", headers={"If-None-Match": script.headers["etag"]})
    assert again.status_code == 304
    assert served.http.head("/").headers["content-type"].startswith("text/html")
    assert served.http.get("/v1/status/").headers["location"] == f"{served.url}/v1/status"


def test_a_body_that_is_declared_too_large_is_refused_before_it_is_sent(served):
    request = b"POST /v1/networks HTTP/1.1\r\nHost: here\r\nContent-Length: 99999999\r\n\r\n"
    with socket.create_connection(("127.0.0.1", served.http.base_url.port), 60) as connection:
        connection.sendall(request)
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


def test_with_one_worker_a_poll_and_a_planning_answer_never_disagree(wsdb, region):
    wsdb.run("import", region / "files")
    admin = wsdb.key("admin")
    with wsdb.serving() as server:
        paws = Paws(server, admin)
        for method in ("PUT", "DELETE") * 10:
            server.ok(method, "/v1/open-bands/service-band", admin)
            planned = server.plan(*OPEN_COUNTRY).json()
            polled = paws.result("getSpectrum", deviceDesc=device("MODE_2"), location=at())
            assert (40 in powers(planned)) == (method == "PUT")
            assert polled["wsdbDataVersion"] == planned["data_version"]


def test_a_caller_cannot_choose_the_address_that_is_rate_limited(wsdb, region):
    wsdb.env |= {"WSDB_LOOKUP_BURST": "2", "WSDB_LOOKUPS_PER_S": "0.001"}
    with wsdb.serving() as server:
        replies = [
            server.http.get("/v1/places?q=Colby", headers={"X-Forwarded-For": f"192.0.2.{n}"})
            for n in range(3)
        ]
        assert [each.status_code for each in replies] == [200, 200, 429]

        family = psutil.Process(server.process.pid).children(recursive=True)
        server.process.kill()
        assert family
        assert eventually(lambda: all(map(is_gone, family))), "no child outlives a killed server"


@pytest.mark.long
def test_a_server_ends_with_the_reason_if_the_process_behind_cannot_start(wsdb, tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import wsdb_notification.service as service\n"
        "def create_service(*_): raise OSError('the disk is on fire')\n"
        "service.create_service = create_service\n"
    )
    wsdb.env["PYTHONPATH"] = str(tmp_path)
    server = wsdb.start("serve", "--port", 0)
    assert server.process.wait(180) == 1
    assert "error: the disk is on fire" in server.log.read_text()


@pytest.mark.long
def test_a_draining_server_answers_on_and_has_its_clients_connect_anew(wsdb):
    wsdb.env["WSDB_DRAIN_S"] = "5"
    with wsdb.serving() as server:
        assert "connection" not in server.http.get("/v1/status").headers
        server.process.terminate()
        eventually(lambda: server.http.get("/healthz").headers.get("connection") == "close")
        from_behind = server.http.get("/v1/status")
        assert (from_behind.status_code, from_behind.headers["connection"]) == (200, "close")
        assert server.process.wait(60) == 0
