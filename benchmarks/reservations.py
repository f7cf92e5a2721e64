"""How long a microphone reservation takes to reach every replica of a cluster."""

import time
from datetime import UTC, datetime, timedelta

import httpx

from benchmarks.measure import Installation

REPLICAS = 2
PLACE = {"lat": 39.39, "lon": -101.05}
CONTACT = {"name": "Sound Desk", "address": "12 Elm St, Colby, KS", "phone": "785-555-0100"}


def seconds_to_every_replica(wsdb: Installation, repeats: int) -> list[float]:
    key = wsdb.output("keys", "create", "--role", "licensee")
    headers = {"Authorization": f"Bearer {key}"}
    with (
        wsdb.cluster(REPLICAS) as url,
        httpx.Client(base_url=url, headers=headers, timeout=60, trust_env=False) as client,
    ):
        return [_reserve(client) for _ in range(repeats)]


def _reserve(client: httpx.Client) -> float:
    def data_version() -> int:
        reply = client.get("/v1/channels", params=PLACE | {"height": 30}).raise_for_status()
        return int(reply.json()["data_version"])

    now, before = datetime.now(UTC), data_version()
    times = {"start": now.isoformat(), "end": (now + timedelta(hours=1)).isoformat()}
    form = {"callsign": "WMIC", "contact": CONTACT, "channels": "all", "points": [PLACE]}
    started = time.perf_counter()
    client.post("/v1/microphones", json=form | times).raise_for_status()
    # The gateway asks its replicas in turn, so this many answers in a row cover them all.
    while not all(data_version() > before for _ in range(REPLICAS)):
        time.sleep(0.01)
    return time.perf_counter() - started
