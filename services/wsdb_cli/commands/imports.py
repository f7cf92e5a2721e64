"""`wsdb import`, `fetch` and `sync`"""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from wsdb.environment import open_installation
from wsdb_cli.output.status import HOW_TO_APPLY
from wsdb_cli.output.terminal import say, stderr, warn
from wsdb_runtime.concurrency.priority import yield_to_servers
from wsdb_runtime.errors import (
    ConflictError,
    InvalidInputError,
    RefusalError,
    UnavailableError,
    shown,
)

if TYPE_CHECKING:
    from wsdb.importing.files import ImportFiles
    from wsdb.installation import Installation
    from wsdb_ingestion.importing.pipeline import Outcome, Tracker

REPORTS = "import-reports"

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
    """Load protected entities, the boundary, FCC IDs, addresses or population. All or nothing."""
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
    from wsdb.importing.files import ImportRefusedError, read_import_files, run_import
    from wsdb.offline.batches import in_chunks
    from wsdb_cli.output.import_report import keep_report, print_ids, show_outcome, write_report
    from wsdb_ingestion.uploads.jobs import ImportState

    if installation.settings.demo:
        raise ConflictError("demo-data", "the demo takes no imports; leave out --demo")
    command = " ".join(["wsdb import", *(each.name or str(each) for each in paths)])
    try:
        if (files := read_import_files(paths, source)).passed_over:
            say(f"Passed over: {', '.join(files.passed_over)}")
        with _contour_progress(installation, bool(files.records.listings)) as track:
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
            path = report or installation.folder / REPORTS / "refused.csv"
            write_report(path, error.outcome, files.faults)
            store = installation.store("ingestion")
            keep_report(store, command, ImportState.FAILED, error.outcome, files.faults)
        say("Nothing was imported; the data in force is unchanged.")
        raise
    if is_dry_run:
        foresee_losses(installation, outcome)
    if is_dry_run or lists_ids:
        print_ids(outcome, however_many=lists_ids)
    _report(installation, command, outcome, files, is_dry_run, report)


@contextmanager
def _contour_progress(installation: "Installation", needs_terrain: bool) -> Iterator["Tracker"]:
    from rich.progress import Progress

    if needs_terrain:
        installation.terrain  # noqa: B018  (it may have a progress bar of its own)
    with Progress(console=stderr, transient=True, disable=not stderr.is_terminal) as progress:
        yield partial(progress.track, description="Contours and sites")


def _report(
    installation: "Installation",
    command: str,
    outcome: "Outcome",
    files: "ImportFiles",
    is_dry_run: bool = False,
    path: Path | None = None,
) -> None:
    from wsdb_cli.output.import_report import keep_report, show_outcome, write_report
    from wsdb_ingestion.uploads.jobs import ImportState

    show_outcome(outcome, files.faults)
    for objection in outcome.objections:
        warn(f"{'it needs --force' if is_dry_run else 'forced'}: {objection}")
    if files.records.listings or is_dry_run:
        _say_result(outcome, is_dry_run)
    name = f"version-{outcome.version.number}" if outcome.version else "unchanged"
    path = path or installation.folder / REPORTS / f"{'dry-run' if is_dry_run else name}.csv"
    write_report(path, outcome, files.faults)
    state = ImportState.PREVIEWED if is_dry_run else ImportState.APPLIED
    keep_report(installation.store("ingestion"), command, state, outcome, files.faults)


def foresee_losses(installation: "Installation", outcome: "Outcome") -> None:
    from wsdb.offline.import_forecasts import add_forecast  # slow to import

    add_forecast(installation, outcome)


def report_outcome(outcome: "Outcome", is_dry_run: bool = False) -> None:
    from wsdb_cli.output.import_report import show_outcome

    show_outcome(outcome)
    _say_result(outcome, is_dry_run)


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
        str | None,
        Option(
            help="Also get terrain for states, such as Montana or MT,ID; lower 48;"
            " or south,west,north,east."
        ),
    ] = None,
    should_import: Annotated[bool, Option("--import/--no-import", help="Load what came.")] = True,
    force: Annotated[bool, Option("--force", help="Apply suspicious losses too.")] = False,
    stations: Annotated[
        bool, Option(help="With --no-stations, only terrain or population.")
    ] = True,
    only: Annotated[
        list[str] | None, Option(help="Get just this file, and no other. It may be repeated.")
    ] = None,
    population: Annotated[
        bool | None,
        Option(
            help="Also get the Census Bureau's centres of population, for studies. Default: only"
            " if WSDB_POPULATION_URL is set."
        ),
    ] = None,
) -> None:
    """Download and import the stations, other protected sites and certified FCC IDs."""
    from wsdb.importing.fetching import fetch_terrain
    from wsdb.importing.population_fetching import download_population, population_urls

    yield_to_servers()
    if not (stations or region or population):
        raise InvalidInputError(
            "invalid-input", "with --no-stations, give a --region or --population"
        )
    with open_installation("ingestion", "registry") as installation:
        if installation.settings.demo:
            raise ConflictError("demo-data", "the demo takes no downloads; leave out --demo")
        if population is None:
            population = bool(installation.settings.population_url and stations and not only)
        urls = population_urls(installation.settings) if population else []
        has_terrain = not region or fetch_terrain(installation, region)
        has_stations = not stations or refresh_and_report(
            installation, only or (), should_import, force
        )
        if urls:  # last, so that no trouble with them can delay a protection
            paths = download_population(urls, installation.folder / "downloads")
            if should_import:
                import_and_report(installation, paths, is_forced=force)
    if not (has_terrain and has_stations):
        missing = "the stations" if has_terrain else "some terrain"
        raise UnavailableError("download", f"{missing} could not be fetched. Run it again.")


def refresh_and_report(
    installation: "Installation",
    names: Sequence[str] = (),
    should_import: bool = True,
    is_forced: bool = False,
) -> bool:
    """Fetches the named files, or all. Returns False if the TV stations' own file failed."""
    from wsdb.importing.refresh_sources import STATIONS, download_sources, source_files
    from wsdb.importing.refreshing import Refresh
    from wsdb.offline.batches import in_chunks
    from wsdb_runtime.clock import system_clock

    sources = {each.name: each for each in source_files(installation.settings, system_clock())}
    if unknown := [each for each in names if each not in sources]:
        message = f"no source has a file {shown(unknown[0])}; they have {', '.join(sources)}"
        raise InvalidInputError("invalid-input", message)
    wanted = [each for name, each in sources.items() if name in names or not names]
    downloads, holds = download_sources(wanted, installation.folder / "downloads"), {}
    if should_import:
        with _contour_progress(installation, bool(downloads.files.records.listings)) as track:
            outcome = (
                refresh := Refresh(installation, downloads, is_forced, track, in_chunks)
            ).run()
        holds = refresh.holds
        _report(installation, "wsdb fetch", outcome, downloads.files)
    for key, failure in downloads.failures.items():
        if key not in downloads.absent or key == STATIONS:
            warn(failure)
    if absent := [each.url for each in wanted if each.key in downloads.absent - {STATIONS}]:
        warn(f"not found, so any earlier records from them stay in force: {', '.join(absent)}")
    for hold in holds.values():
        warn(f"held back: {hold.reason}. {HOW_TO_APPLY}")
    return STATIONS not in downloads.failures


def sync(force: Force = False) -> None:
    """Catch up with the peer now. A running server does this by itself."""
    from wsdb_ingestion.sharing.feed import Mirror
    from wsdb_registry.devices.shared_devices import follow_peer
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
