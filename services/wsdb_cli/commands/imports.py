"""`wsdb import`, `fetch` and `sync`"""

import asyncio
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from wsdb_cli.opening import open_site
from wsdb_cli.terminal import printable, say, stderr, warn
from wsdb_runtime.errors import ConflictError, InvalidInputError, RefusalError
from wsdb_runtime.priority import yield_to_servers

if TYPE_CHECKING:
    from wsdb_cli.importing import Delivery
    from wsdb_cli.site import Site
    from wsdb_ingestion.imports import Outcome

MOST_FAULTS_SHOWN = 200

Force = Annotated[
    bool, Option("--force", help="Go on though it drops or cannot read many records.")
]


def import_files(
    paths: Annotated[list[Path], Argument(help="Files, archives or folders.")],
    source: Annotated[
        str | None, Option(help="Whose records these replace. Default: the format's.")
    ] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only show what would change.")] = False,
    force: Force = False,
) -> None:
    """Load protected entities, the boundary, FCC IDs or licensees' addresses. All or nothing."""
    yield_to_servers()
    with open_site("ingestion", "registry") as site:
        import_and_report(site, paths, source, dry_run, force)


def import_and_report(
    site: "Site",
    paths: Sequence[Path],
    source: str | None = None,
    is_dry_run: bool = False,
    is_forced: bool = False,
) -> None:
    from rich.progress import Progress

    from wsdb_cli.importing import read_delivery, run_import

    if site.settings.demo:
        raise ConflictError("demo-data", "the demo takes no imports; leave out --demo")
    try:
        _report_reading(delivery := read_delivery(paths, source))
        with Progress(console=stderr) as progress:
            track = partial(progress.track, description="Contours and sites")
            outcome = run_import(
                site, delivery, is_forced=is_forced, is_dry_run=is_dry_run, track=track
            )
    except RefusalError:
        say("Nothing was imported; the data in force is unchanged.")
        raise
    if is_dry_run:
        _list_changes(outcome)
    if delivery.records.listings:
        report_outcome(outcome, is_dry_run)
    else:
        _report_doubts(outcome, is_dry_run)
    lists = {"Certified FCC IDs": delivery.fcc_ids, "Addresses of record": delivery.addresses}
    for subject, entries in (
        lists | {"Another database's fixed devices": delivery.devices}
    ).items():
        if entries:
            say(f"{subject}: {len(entries)}.")


def _report_doubts(outcome: "Outcome", is_dry_run: bool) -> None:
    for warning in outcome.warnings:
        warn(warning)
    for objection in outcome.objections:
        warn(f"{'it needs --force' if is_dry_run else 'forced'}: {objection}")


def report_outcome(outcome: "Outcome", is_dry_run: bool = False) -> None:
    _report_doubts(outcome, is_dry_run)
    written, removed = len(outcome.change.written), len(outcome.change.removed_ids)
    added = len(outcome.added_ids)
    tally = f"{added:,} added, {written - added:,} changed, {removed:,} removed"
    if is_dry_run:
        say(f"Dry run, so nothing was stored: {tally}.")
    else:
        say(
            f"Data version {outcome.version.number}: {tally}."
            if outcome.version
            else "Nothing has changed."
        )


def fetch(
    region: Annotated[
        str | None, Option(help="Also get terrain for south,west,north,east.")
    ] = None,
    should_import: Annotated[bool, Option("--import/--no-import", help="Load what came.")] = True,
    force: Force = False,
    stations: Annotated[bool, Option(help="With --no-stations, only terrain.")] = True,
) -> None:
    """Download the current station data, and terrain. Run it again to resume."""
    from wsdb_cli.fetching import fetch_stations, fetch_terrain

    yield_to_servers()
    with open_site("ingestion", "registry") as site:
        if site.settings.demo:
            raise ConflictError("demo-data", "the demo takes no downloads; leave out --demo")
        if region:
            fetch_terrain(site, region)
        if not (stations or region):
            raise InvalidInputError("invalid-input", "with --no-stations, give a --region")
        paths = fetch_stations(site) if stations else []
        if paths and should_import:
            import_and_report(site, paths, is_forced=force)


def sync(force: Force = False) -> None:
    """Catch up with the peer now. A running server does this by itself."""
    from wsdb_ingestion.feed import Mirror
    from wsdb_registry.shared_devices import follow_peer
    from wsdb_runtime.clock import system_clock

    with open_site("ingestion") as site:
        if not site.settings.peer_url:
            raise InvalidInputError("bad-setting", "set WSDB_PEER_URL and WSDB_PEER_KEY")
        asyncio.run(Mirror(site.store("ingestion"), site.settings, system_clock).follow(force))
        asyncio.run(follow_peer(site.store("registry"), site.settings))
    say("In step with the peer.")


def _report_reading(delivery: "Delivery") -> None:
    if delivery.passed_over:
        say(f"Passed over, as not station data: {', '.join(delivery.passed_over)}")
    faults = delivery.faults
    for fault in faults[:MOST_FAULTS_SHOWN]:
        warn(fault)
    if len(faults) > MOST_FAULTS_SHOWN:
        warn(f"{len(faults) - MOST_FAULTS_SHOWN} more rows are unusable")


def _list_changes(outcome: "Outcome") -> None:
    added = set(outcome.added_ids)
    for held in outcome.change.written:
        print(printable(f"{'add' if held.id in added else 'change'} {held.id}"))
    for entity_id in outcome.change.removed_ids:
        print(printable(f"remove {entity_id}"))
