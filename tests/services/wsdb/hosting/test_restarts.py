"""A process that a restart would cure says so, and `wsdb cluster` restarts it."""

import asyncio
import signal
import sys
from functools import partial

import httpx
import pytest
from fastapi import APIRouter

from tests.support.replicas import until
from wsdb.cluster import supervisor
from wsdb.hosting import watching
from wsdb.installation import Installation
from wsdb.processes import Child, free_port, is_listening
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.http.app import create_app
from wsdb_runtime.service import Service
from wsdb_runtime.settings import Settings

# Its /healthz fails if the file that it is given was there when it started.
SERVER = """
import http.server, pathlib, sys
marker = pathlib.Path(sys.argv[2])
status = 503 if marker.exists() else 200
marker.unlink(missing_ok=True)
class Handler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(status)
        self.end_headers()
http.server.HTTPServer(("127.0.0.1", int(sys.argv[1])), Handler).serve_forever()
"""


@pytest.mark.parametrize("error", [RuntimeError, asyncio.CancelledError])
async def test_healthz_fails_once_a_background_task_has_died(tmp_path, error):
    is_due = asyncio.Event()

    async def task():
        await is_due.wait()
        raise error

    app = create_app(
        [Service("test", APIRouter(), tasks=[task])],
        Installation(Settings(data_dir=tmp_path)).new_bus(),
    )
    http = httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://test")

    async def is_failing():
        return (await http.get("/healthz")).status_code == 503

    async with app.router.lifespan_context(app), http:
        assert not await is_failing()
        is_due.set()
        await until(is_failing)


@pytest.mark.parametrize("trouble", ["fails /healthz", "does not answer"])
async def test_a_service_that_is_running_but_unwell_is_replaced(
    tmp_path, monkeypatch, caplog, trouble
):
    monkeypatch.setattr(watching, "SILENCE_S", 1)
    port, marker = free_port(), tmp_path / "unwell"
    if trouble == "fails /healthz":
        marker.touch()
    child = Child(
        "service",
        tmp_path,
        [sys.executable, "-c", SERVER, str(port), marker],
        partial(is_listening, port),
        health_url=f"http://127.0.0.1:{port}/healthz",
    )
    try:
        child.start()
        child.wait_until_ready()
        first = child.process
        if trouble == "does not answer":
            first.send_signal(signal.SIGSTOP)
        async with Supervisor([supervisor.Cluster([child], {}).keep_running]).running():
            await until(lambda: child.process is not first and child.is_ready())
        assert first.returncode is not None
        assert f"service {trouble}" in caplog.text
    finally:
        child.kill()


def test_a_pid_file_is_replaced_whole_under_its_reader(tmp_path):
    child = Child("service", tmp_path, ["sleep", "60"], lambda: True)
    pid_file = tmp_path / "pids" / "service.pid"
    try:
        child.start()
        first_pid = child.process.pid
        with pid_file.open() as reader:
            child.kill()
            child.start()
            assert reader.read().split()[0] == str(first_pid)
        assert pid_file.read_text().split()[0] == str(child.process.pid)
    finally:
        child.kill()
