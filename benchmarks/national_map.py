"""The console's map of the whole country: its server's part, and all of it in Chromium."""

import time

import httpx
from playwright.sync_api import Page

from benchmarks.browser import chromium
from benchmarks.clients import cpu_seconds
from benchmarks.measure import National, Running, row, spread

LOWER_48 = "/v1/map/availability?south=24&west=-125&north=50&east=-66"
RUNS = 5


def measure(national: National) -> None:
    with national.imported() as wsdb, wsdb.serving("serve") as server:
        server.wait_until_quiet()
        with httpx.Client(base_url=server.url, timeout=120, trust_env=False) as http:
            row("The lower 48's cells, the first time", _timed(server, http, LOWER_48))
            row("The same, again", _timed(server, http, LOWER_48))
            row("The same, for one channel", _timed(server, http, f"{LOWER_48}&channel=21"))
            row("A tile of relief", _timed(server, http, "/v1/map/relief/5/6/12.png"))
            row("A search for a town, the first time", _timed(server, http, "/v1/places?q=Colby"))
            row("Another", _timed(server, http, "/v1/places?q=Springfield"))
        openings_s, choices_s = zip(*_drawings_s(server), strict=True)
        row("From opening the console to the country drawn", spread(openings_s))
        row("From choosing one channel to the country drawn", spread(choices_s))


def _timed(server: Running, http: httpx.Client, path: str) -> str:
    started, cpu_s = time.perf_counter(), cpu_seconds(server)
    reply = http.get(path).raise_for_status()
    seconds, cpu_s = time.perf_counter() - started, cpu_seconds(server) - cpu_s
    return f"{seconds:.2f} s, {cpu_s:.2f} s of CPU, {len(reply.content) / 1000:,.0f} kB"


def _drawings_s(server: Running) -> list[tuple[float, float]]:
    """Each is in a new profile, with nothing in the browser's cache. The first warms the server."""
    times_s = []
    with chromium() as browser:
        for _ in range(1 + RUNS):
            with browser.new_context(viewport={"width": 1360, "height": 860}) as context:
                page, started = context.new_page(), time.perf_counter()
                page.goto(server.url)
                opened = _when_drawn(page, "cells of resolution 5")
                page.get_by_label("Map layer").select_option("channel")
                times_s.append((opened - started, _when_drawn(page, "40 mW") - opened))
    return times_s[1:]


def _when_drawn(page: Page, legend: str) -> float:
    page.get_by_text(legend).wait_for()
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    return time.perf_counter()
