"""`wsdb import` and `wsdb export`"""

import sys
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wsdb_cli.opening import open_site, wait_until_relayed
from wsdb_cli.terminal import say, stderr, warn
from wsdb_runtime.errors import ConflictError, RefusalError

if TYPE_CHECKING:
    from wsdb_cli.site import Site

export = typer.Typer(help="Write data to standard output.", no_args_is_help=True)

_KIND_NAMES = {
    "tv-station": "TV stations",
    "receive-site": "receive sites",
    "bas-link": "auxiliary links",
    "land-mobile": "land mobile sites",
    "boundary": "boundary",
}


def import_files(
    paths: Annotated[list[Path], typer.Argument(help="Files, archives or folders.")],
) -> None:
    """Load stations and sites, the boundary, FCC IDs or licensees' addresses. All or nothing."""
    with open_site() as site:
        import_and_report(site, paths)
        for service in ("ingestion", "registry"):
            wait_until_relayed(site, service)


def import_and_report(site: "Site", paths: Sequence[Path]) -> None:
    from rich.progress import Progress

    from wsdb_cli.importing import run_import

    if site.settings.demo:
        raise ConflictError("demo-data", "the demo takes no imports; leave out --demo")
    try:
        with Progress(console=stderr) as progress:
            outcome = run_import(site, paths, partial(progress.track, description="Contours"))
    except RefusalError:
        say("Nothing was imported; the data in force is unchanged.")
        raise

    if outcome.passed_over:
        say(f"Passed over, as not station data: {', '.join(outcome.passed_over)}")
    if prepared := outcome.prepared:
        for warning in prepared.warnings:
            warn(warning)
        if prepared.revision:
            version = prepared.revision.version
            counts = (f"{n:,} {_KIND_NAMES[kind]}" for kind, n in version.counts.items() if n)
            say(f"Data version {version.number}: {', '.join(counts)}.")
        elif prepared.previous:
            say(f"Nothing has changed since data version {prepared.previous.number}.")
    if outcome.fcc_ids:
        say(f"Certified FCC IDs: {len(outcome.fcc_ids)}.")
    if outcome.addresses:
        say(f"Addresses of record: {len(outcome.addresses)}.")


@export.command()
def contours() -> None:
    """Every station's protected contour, as GeoJSON."""
    from wsdb_ingestion.export import contours_geojson

    with open_site() as site:
        sys.stdout.buffer.writelines(contours_geojson(site.store("ingestion")))
