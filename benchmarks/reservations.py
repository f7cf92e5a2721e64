"""How long a microphone reservation takes to change the answer of every replica of a cluster."""

import random
import time
from datetime import UTC, datetime, timedelta

import httpx
import numpy as np

from benchmarks.measure import National, row

REPLICAS, REPEATS = 2, 200
CONTACT = {"name": "Sound Desk", "address": "12 Elm St, Colby, KS", "phone": "785-555-0100"}


def measure(national: National) -> None:
    with national.imported() as wsdb:
        headers, rng = {"Authorization": f"Bearer {wsdb.key('licensee')}"}, random.Random(1)
        with (
            wsdb.serving("cluster", "--replicas", REPLICAS) as cluster,
            httpx.Client(base_url=cluster.url, headers=headers, timeout=60, trust_env=False) as web,
        ):
            seconds = []
            for number in range(REPEATS):
                time.sleep(rng.uniform(0, 0.2))  # or each would meet the same phase of a timer
                place = {"lat": 39 + number // 20 / 20, "lon": -102 + number % 20 / 20}
                seconds.append(_reserve(web, place))
    median, p99 = np.percentile(seconds, [50, 99], method="higher")
    row("A microphone, to both replicas' answers", f"p50 {median:.2f} s, p99 {p99:.2f} s")


def _reserve(web: httpx.Client, place: dict[str, float]) -> float:
    def open_channels() -> list[int]:
        answer = web.get("/v1/channels", params=place | {"height": 30}).raise_for_status().json()
        return [each["channel"] for each in answer["channels"] if each["max_eirp_dbm"]]

    now, channel = datetime.now(UTC), open_channels()[-1]
    times = {"start": now.isoformat(), "end": (now + timedelta(hours=1)).isoformat()}
    form = {"callsign": "WMIC", "contact": CONTACT, "channels": [channel], "points": [place]}
    started = time.perf_counter()
    web.post("/v1/microphones", json=form | times).raise_for_status()
    # The gateway asks its replicas in turn, so this many answers in a row cover them all.
    while any(channel in open_channels() for _ in range(REPLICAS)):
        time.sleep(0.01)
    return time.perf_counter() - started
