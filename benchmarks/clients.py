"""Calling a running server, and reading how much processor time it has used."""

from contextlib import suppress

import httpx
import psutil

from benchmarks.measure import Running


def client_of(server: Running, key: str) -> httpx.Client:
    headers = {"Authorization": f"Bearer {key}"}
    return httpx.Client(base_url=server.url, headers=headers, timeout=60, trust_env=False)


def cpu_seconds(server: Running) -> float:
    """The processor time of the server and its children, which in a cluster include Kafka."""
    total_s = 0.0
    for process in (server.process, *server.process.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            total_s += sum(process.cpu_times()[:2])
    return total_s
