"""`wsdb import`, `fetch` and `sync`"""

import asyncio
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import say, stderr, warn
from wsdb_runtime.concurrency.priority import yield_to_servers
from wsdb_runtime.errors import ConflictError, InvalidInputError, RefusalError

if TYPE_CHECKING:
    from wsdb.installation import Installation
    from wsdb_ingestion.importing.pipeline import Outcome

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
    report: Annotated[
        Path | None, Option(help="Where the full list goes, as CSV. Default: in the data folder.")
    ] = None,
    ids: Annotated[bool, Option("--ids", help="Print the id of each record that changes.")] = False,
) -> None:
    """Load protected entities, the boundary, FCC IDs or licensees' addresses. All or nothing."""
    yield_to_servers()
    with open_installation("ingestion", "registry") as installation:
        import_and_report(installation, paths, source, dry_run, force, report, ids)


def import_and_report(
    installation: "Installation",
    paths: Sequence[Path],
    source: str | None = None,
    is_dry_run: bool = False,
    is_forced: bool = False,
    report: Path | None = None,
    lists_ids: bool = False,
) -> None:
    from rich.progress import Progress

    from wsdb.batches import in_chunks
    from wsdb.importing import ImportRefusedError, read_import_files, run_import
    from wsdb_cli.output.import_report import print_ids, show_outcome, write_report

    if installation.settings.demo:
        raise ConflictError("demo-data", "the demo takes no imports; leave out --demo")
    reports = installation.folder / "import-reports"
    try:
        if (files := read_import_files(paths, source)).passed_over:
            say(f"Passed over: {', '.join(files.passed_over)}")
        if files.records.listings:
            installation.terrain  # noqa: B018  (it may have a progress bar of its own)
        with Progress(console=stderr, transient=True, disable=not stderr.is_terminal) as progress:
            track = partial(progress.track, description="Contours and sites")
            outcome = run_import(
                installation,
                files,
                is_forced=is_forced,
                is_dry_run=is_dry_run,
                track=track,
                spread=in_chunks,
            )
    except RefusalError as error:
        if isinstance(error, ImportRefusedError):
            show_outcome(error.outcome, files.faults)
            write_report(report or reports / "refused.csv", error.outcome, files.faults)
        say("Nothing was imported; the data in force is unchanged.")
        raise
    if is_dry_run or lists_ids:
        print_ids(outcome, however_many=lists_ids)
    show_outcome(outcome, files.faults)
    for objection in outcome.objections:
        warn(f"{'it needs --force' if is_dry_run else 'forced'}: {objection}")
    if files.records.listings or is_dry_run:
        _say_result(outcome, is_dry_run)
    name = f"version-{outcome.version.number}" if outcome.version else "unchanged"
    path = report or reports / f"{'dry-run' if is_dry_run else name}.csv"
    write_report(path, outcome, files.faults)


def report_outcome(outcome: "Outcome") -> None:
    from wsdb_cli.output.import_report import show_outcome

    show_outcome(outcome)
    _say_result(outcome, is_dry_run=False)


def _say_result(outcome: "Outcome", is_dry_run: bool) -> None:
    from wsdb_cli.output.import_report import tally_of

    if is_dry_run:
        say(f"Dry run, so nothing was stored: {tally_of(outcome)}.")
    elif outcome.version:
        say(f"Data version {outcome.version.number}: {tally_of(outcome)}.")
    elif not outcome.list_changes:
        say("Nothing has changed.")


def fetch(
    region: Annotated[
        str | None, Option(help="Also get terrain for south,west,north,east.")
    ] = None,
    should_import: Annotated[bool, Option("--import/--no-import", help="Load what came.")] = True,
    force: Force = False,
    stations: Annotated[bool, Option(help="With --no-stations, only terrain.")] = True,
) -> None:
    """Download the current station data, and terrain. Run it again to resume."""
    from wsdb.fetching import fetch_stations, fetch_terrain

    yield_to_servers()
    with open_installation("ingestion", "registry") as installation:
        if installation.settings.demo:
            raise ConflictError("demo-data", "the demo takes no downloads; leave out --demo")
        if region:
            fetch_terrain(installation, region)
        if not (stations or region):
            raise InvalidInputError("invalid-input", "with --no-stations, give a --region")
        paths = fetch_stations(installation) if stations else []
        if paths and should_import:
            import_and_report(installation, paths, is_forced=force)


def sync(force: Force = False) -> None:
    """Catch up with the peer now. A running server does this by itself."""
    from wsdb_ingestion.sharing.feed import Mirror
    from wsdb_registry.shared_devices import follow_peer
    from wsdb_runtime.clock import system_clock

    with open_installation("ingestion") as installation:
        if not installation.settings.peer_url:
            raise InvalidInputError("bad-setting", "set WSDB_PEER_URL and WSDB_PEER_KEY")
        asyncio.run(
            Mirror(installation.store("ingestion"), installation.settings, system_clock).follow(
                force
            )
        )
        asyncio.run(follow_peer(installation.store("registry"), installation.settings))
    say("In step with the peer.")
