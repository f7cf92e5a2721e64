"""A study of every block group in the country, by the command and through a server."""

import time

import httpx

from benchmarks.measure import National, row, spread

REPEATS = 3
ASKED = {"height": 30, "band": "uhf", "min_eirp": 36}
COMMAND = "study", "--height", 30, "--band", "uhf", "--min-eirp", 36, "--json"


def measure(national: National) -> None:
    with national.imported() as wsdb:
        cost = wsdb.run("import", national.data / "population")
        row("Import of the centres of population", f"{cost.seconds:.1f} s, {cost.peak_mb:.0f} MB")
        wsdb.run(*COMMAND, "--state", "DE")  # so that no figure includes compiling
        for name, more in (("one rule set", ()), ("two rule sets", ("--against", "2019"))):
            costs = [wsdb.run(*COMMAND, *more) for _ in range(REPEATS)]
            took, peak_mb = spread([each.seconds for each in costs]), max(c.peak_mb for c in costs)
            row(f"`wsdb study` of the country, {name}, cold", f"{took}, {peak_mb:.0f} MB")

        headers = {"Authorization": f"Bearer {wsdb.key('operator')}"}
        with (
            wsdb.serving("serve") as server,
            httpx.Client(
                base_url=server.url, headers=headers, timeout=300, trust_env=False
            ) as http,
        ):
            server.wait_until_quiet()
            for name, changes in (("the first time", {}), ("at another power", {"min_eirp": 28})):
                started = time.perf_counter()
                reply = http.get("/v1/studies", params=ASKED | changes).raise_for_status()
                seconds, centres = time.perf_counter() - started, reply.json()["data"]["centres"]
                row(f"A server's study of {centres:,} block groups, {name}", f"{seconds:.1f} s")
