"""`wsdb simulate`"""

import asyncio
import math
import random
from typing import TYPE_CHECKING, Annotated

import msgspec
from typer import Exit, Option

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import say, warn
from wsdb_runtime.errors import InvalidInputError

if TYPE_CHECKING:
    from wsdb.simulation.driver import Results
    from wsdb.simulation.fleet import Fleet

MOST_REGISTERING_S = 600
REASONS_SHOWN = 5


def simulate(
    port: Annotated[int, Option(min=1, max=65535, help="Of a server on this machine.")] = 8000,
    devices: Annotated[int, Option(min=1, max=100_000, help="The size of the fleet.")] = 200,
    seconds: Annotated[int, Option(min=1, max=3600, help="How long it polls.")] = 10,
    rate: Annotated[
        int, Option(min=0, max=100_000, help="Requests a second; 0 is as many as are answered.")
    ] = 200,
    connections: Annotated[int, Option(min=1, max=10_000)] = 32,
    seed: Annotated[int, Option(help="The same one gives the same fleet.")] = 1,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
) -> None:
    """Drive an invented fleet at the server of this data folder, and report rates and latencies."""
    from wsdb.simulation.driver import drive
    from wsdb.simulation.enrolment import enrolled_fleet

    async def run(fleet: "Fleet") -> "Results":
        say(f"Registering the fixed devices of a fleet of {devices:,}")
        first = await drive(port, fleet.registrations(), MOST_REGISTERING_S, connections=4)
        if first.reasons:
            message = (
                f"a device could not register: {first.reasons.most_common(1)[0][0]}."
                " Does that server use this WSDB_DATA_DIR, and --demo if it is the demo?"
            )
            raise InvalidInputError("not-registered", message)
        say(f"Polling for {seconds} s")
        calls = fleet.calls(random.Random(seed))
        return await drive(port, calls, seconds, rate or None, connections, seed)

    with (
        open_installation("registry") as installation,
        enrolled_fleet(installation, devices, seed) as fleet,
    ):
        results = asyncio.run(run(fleet))
    summary = _summary(results)
    print(msgspec.json.encode(summary).decode() if as_json else _table(summary))
    for reason, count in results.reasons.most_common(REASONS_SHOWN):
        warn(f"{count:,} failed: {reason}")
    if results.reasons:
        raise Exit(1)


def _summary(results: "Results") -> dict[str, dict[str, float]]:
    return {
        label: {
            "answered": len(tally.latencies_s),
            "per_s": round(results.rate_of(tally), 1),
            "p50_ms": round(tally.percentile_ms(50), 1),
            "p99_ms": round(tally.percentile_ms(99), 1),
            "shed": tally.shed,
            "failed": tally.failed,
        }
        for label, tally in [*sorted(results.tallies.items()), ("all", results.total)]
    }


def _table(summary: dict[str, dict[str, float]]) -> str:
    def line(label: str, *cells: str) -> str:
        return f"{label:<15}" + "".join(f"{cell:>11}" for cell in cells)

    rows = (
        line(label, *("-" if math.isnan(each) else f"{each:,}" for each in figures.values()))
        for label, figures in summary.items()
    )
    return "\n".join(
        [line("", "Answered", "A second", "p50 ms", "p99 ms", "Shed", "Failed"), *rows]
    )
