"""`wsdb status`, `versions`, `export`, `backup` and `restore`"""

import sys
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from wsdb.backups import rotation
from wsdb.environment import open_installation
from wsdb_cli.commands.imports import foresee_losses, report_outcome
from wsdb_cli.output.status import status_lines
from wsdb_cli.output.terminal import printable, say
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import InvalidInputError

export = typer.Typer(help="Write data out.", no_args_is_help=True)
versions = typer.Typer(help="List data versions, or go back to one.", no_args_is_help=True)


def status(as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False) -> None:
    """Show how much data is in force, how old it is, and what a refresh could not apply."""
    from wsdb_ingestion.status import status_of
    from wsdb_registry.certified.models import certified_summary

    with open_installation() as installation:
        with installation.store("registry").read() as connection:
            certified = certified_summary(connection)
        store = installation.store("ingestion")
        found = status_of(store, installation.rules, system_clock(), certified)
    print(msgspec.json.encode(found).decode() if as_json else "\n".join(status_lines(found)))


@versions.command("list")
def list_versions(most: Annotated[int, typer.Option(min=1, help="How many.")] = 50) -> None:
    """Newest first."""
    from wsdb_ingestion.catalogue import Catalogue

    with open_installation() as installation, installation.store("ingestion").read() as connection:
        for each in Catalogue(connection).versions(most):
            print(printable(f"{each.number:>6}  {each.made_at:%Y-%m-%d %H:%M}  {each.note}"))


@versions.command("restore")
def restore_version(
    number: Annotated[int, typer.Argument(min=1, max=2**31 - 1)],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only show what would change.")
    ] = False,
) -> None:
    """Put the imported data of an earlier version in force again. Registrations are kept."""
    from wsdb_ingestion.importing.rollbacks import roll_back

    with open_installation("ingestion") as installation:
        outcome = roll_back(
            installation.store("ingestion"),
            installation.rules,
            lambda: installation.terrain,
            number,
            is_demo=installation.settings.demo,
            is_dry_run=dry_run,
        )
        if dry_run:
            foresee_losses(installation, outcome)
    report_outcome(outcome, dry_run)


@export.command()
def contours() -> None:
    """Every station's protected contour, as GeoJSON on standard output."""
    from wsdb_ingestion.sharing.export import contours_geojson

    with open_installation() as installation:
        sys.stdout.buffer.writelines(contours_geojson(installation.store("ingestion")))


@export.command()
def wavedb(folder: Annotated[Path, typer.Argument(help="Where to put the files.")]) -> None:
    """The public export, in the WaveDB layout."""
    from wsdb_ingestion.sharing.export import FILE_NAMES, public_file
    from wsdb_registry.devices import shared_devices

    with open_installation() as installation:
        texts = {name: public_file(installation.store("ingestion"), name) for name in FILE_NAMES}
        texts[shared_devices.FILE_NAME] = shared_devices.public_file(installation.store("registry"))
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        if text:
            (folder / name).write_text(text, encoding="utf-8")
        else:
            (folder / name).unlink(missing_ok=True)
    say(f"Exported to {folder}.")


def backup(
    path: Annotated[Path, typer.Argument(help="The file to write, or a folder for a dated one.")],
    keep: Annotated[
        int | None, typer.Option(min=1, help="Delete all but this many of the folder's backups.")
    ] = None,
) -> None:
    """Save every store in one file. A server may be running."""
    from wsdb.backups.archive import write_backup

    if path.is_dir():
        path = rotation.dated_path(path, system_clock())
    elif keep:
        raise InvalidInputError("invalid-input", f"--keep is for a folder, and {path} is not one")
    with open_installation() as installation:
        is_sound = write_backup(installation, path)
    say(f"Backed up to {path}.")
    for deleted in rotation.delete_older(path, keep) if keep and is_sound else ():
        say(f"Deleted {deleted}.")


def restore(
    path: Annotated[
        Path, typer.Argument(help="A file from `wsdb backup`, or a folder for its newest.")
    ],
) -> None:
    """Fill an empty installation from a backup."""
    from wsdb.backups.archive import restore_backup

    if path.is_dir():
        say(f"The newest backup is {(path := rotation.newest_in(path))}.")
    with open_installation() as installation:
        restore_backup(installation, path)
    say("Restored.")
