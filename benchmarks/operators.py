"""An operator with 100,000 devices all over the country: its routes, its page and the command."""

import random
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import timedelta
from pathlib import Path

import httpx
import uvloop

from benchmarks.altered_files import write_changed
from benchmarks.browser import chromium
from benchmarks.clients import client_of, cpu_seconds
from benchmarks.fleets import ACCOUNT, fixed_fleet, register
from benchmarks.measure import National, Product, Running, row, spread
from wsdb.simulation.driver import drive
from wsdb.simulation.fleet import Fleet, MemberKind
from wsdb_history.tables import current_grants
from wsdb_registry.orders import Orders
from wsdb_runtime.clock import system_clock
from wsdb_runtime.messaging.topics import account_key

DEVICES, PORTABLES, NEVER_POLLED, SILENT, BARRED = 100_000, 20_000, 500, 2000, 200
ROUNDS, LONGEST_WAIT_S = 5, 600
SOUGHT = "sn-000054321"
LOWER_48 = {"south": 20, "west": -128, "north": 53, "east": -64}
REQUESTS = {
    "the first page, by state": ("/v1/fleet", {"limit": 21}),
    "the totals": ("/v1/fleet/totals", {}),
    "the country's map": ("/v1/fleet/map", LOWER_48),
    "one serial number": ("/v1/fleet", {"q": SOUGHT}),
    "the same among registrations": ("/v1/devices", {"q": SOUGHT}),
    "all as CSV": ("/v1/fleet/export", {}),
}


def measure(national: National) -> None:
    with national.imported() as wsdb:
        fleet, key = build(national, wsdb), wsdb.key("operator", ACCOUNT)
        cost = wsdb.run("devices", SOUGHT)
        row(f"Among {DEVICES:,} devices, `wsdb devices SERIAL`", f"{cost.seconds:.1f} s")
        one = {"fcc_id": fleet.fcc_id, "serial": SOUGHT.upper()}
        for mode in ("serve", "cluster"):
            with wsdb.serving(mode) as server, client_of(server, key) as web:
                server.wait_until_quiet()
                for name, request in (REQUESTS | {"its page": ("/v1/fleet/device", one)}).items():
                    row(f"`wsdb {mode}`: {name}", time_request(server, web, *request))
                measure_console(f"`wsdb {mode}`", server, key)


def build(national: National, wsdb: Product) -> Fleet:
    """Nearly all of them poll. Then an import moves some stations, which takes channels away."""
    fleet, rng = fixed_fleet(wsdb, DEVICES), random.Random(1)
    portables = [each._replace(kind=MemberKind.PORTABLE) for each in fleet.members[:PORTABLES]]
    register(wsdb, fleet, fixed := fleet.members[PORTABLES:])
    polling = portables + fixed[NEVER_POLLED:]
    with (
        wsdb.serving("serve") as server,
        client_of(server, wsdb.key("operator", ACCOUNT)) as web,
        tempfile.TemporaryDirectory() as folder,
    ):
        uvloop.run(drive(server.port, map(fleet.poll, polling), LONGEST_WAIT_S))
        _wait_for(web, "their polls", lambda all_: all_["by_state"]["never-polled"] == NEVER_POLLED)
        wsdb.run("import", write_changed(national.files[0], Path(folder, "moved"), 100))
        _wait_for(web, "any loss", lambda all_: all_["lost_channels"])
        server.wait_until_quiet()
    with wsdb.installation() as installation:
        for each in rng.sample(polling, BARRED):
            Orders(installation.store("registry")).add(fleet.fcc_id, each.serial, "a benchmark")
        silent = rng.sample(fixed[NEVER_POLLED:], SILENT)
        keys = [account_key(ACCOUNT, fleet.fcc_id, each.serial) for each in silent]
        change = current_grants.update().where(current_grants.c.key.in_(keys))
        yesterday_s = int((system_clock() - timedelta(days=1)).timestamp())
        with installation.store("history").write() as connection:
            connection.execute(change.values(granted_at_s=yesterday_s))
    return fleet


def time_request(server: Running, web: httpx.Client, path: str, query: dict[str, object]) -> str:
    def seconds() -> float:
        started = time.perf_counter()
        if len(web.get(path, params=query).raise_for_status().content) <= len("[]"):
            sys.exit(f"{path} found nothing")
        return time.perf_counter() - started

    seconds()
    cpu_s = cpu_seconds(server)
    times_s = [seconds() for _ in range(ROUNDS)]
    return f"{spread(times_s)}, with {(cpu_seconds(server) - cpu_s) / ROUNDS:.2f} s of CPU"


def measure_console(name: str, server: Running, key: str) -> None:
    with chromium() as browser:
        page = browser.new_page(base_url=server.url, viewport={"width": 1360, "height": 860})
        page.goto("/#/fleet")
        page.get_by_role("textbox", name="Key").fill(key)
        page.get_by_role("button", name="Sign in").click()
        openings_s, searches_s = [], []
        for _ in range(ROUNDS):
            page.goto("/#/plan")
            started = time.perf_counter()
            page.goto("/#/fleet")
            page.get_by_text(f"{DEVICES:,} devices in view on the map").wait_for()
            page.get_by_role("region", name="Devices").wait_for()
            openings_s.append(time.perf_counter() - started)
            started = time.perf_counter()
            page.get_by_label("Find a device").fill(SOUGHT)
            page.get_by_role("link", name=SOUGHT).wait_for()
            searches_s.append(time.perf_counter() - started)
    row(
        f"{name}: in Chromium",
        f"the whole Fleet page in {statistics.median(openings_s):.1f} s;"
        f" a typed serial number found in {statistics.median(searches_s):.1f} s",
    )


def _wait_for(web: httpx.Client, what: str, holds: Callable[[dict], object]) -> None:
    deadline = time.monotonic() + LONGEST_WAIT_S
    while not holds(web.get("/v1/fleet/totals").raise_for_status().json()):
        if time.monotonic() > deadline:
            sys.exit(f"the history never heard of {what}")
        time.sleep(3)
