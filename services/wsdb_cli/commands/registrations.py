"""`wsdb registrations` and `wsdb bands`"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import msgspec
import typer

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import say, warn
from wsdb_rules.channels import GuardedBand
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import InvalidInputError, invalid_fields, shown

if TYPE_CHECKING:
    from wsdb_ingestion.forms.fields import RegistrationForm
    from wsdb_ingestion.registrations.registration_store import Registration, RegistrationStore

app = typer.Typer(
    help="Microphones, receive sites, links, hospitals and 600 MHz areas.", no_args_is_help=True
)
bands = typer.Typer(
    help="Open or close channel 37 and the 600 MHz service band.", no_args_is_help=True
)

SUBJECT_HELP = (
    "Such as microphones, receive-sites, temporary-links, telemetry-facilities or 600mhz-areas."
)
Id = Annotated[str, typer.Argument(help="As `add` printed it.")]
FormFile = Annotated[Path, typer.Argument(help="JSON, as the route of the same name takes it.")]
_ADMIN = Principal("", Role.ADMIN, "admin")


@app.command()
def add(
    subject: Annotated[str, typer.Argument(help=SUBJECT_HELP)],
    file: FormFile,
    account: Annotated[str, typer.Option(help="Whose keys may change it.")] = _ADMIN.account,
) -> None:
    """Register a protection, and print its id."""
    with _registration_store() as registration_store:
        _report(
            registration_store.add(Principal("", Role.ADMIN, account), _read_form(subject, file))
        )


@app.command("list")
def list_registrations(
    subject: Annotated[str | None, typer.Argument(help=SUBJECT_HELP)] = None,
    flagged: Annotated[
        bool, typer.Option("--flagged", help="Only those that await review.")
    ] = False,
    account: Annotated[str | None, typer.Option(help="Only this account's.")] = None,
) -> None:
    """Print a line of JSON for each."""
    from wsdb_runtime.http.paging import Paging

    if subject:
        _form_type(subject)
    with _registration_store() as registration_store:
        for each in registration_store.listed_with_effects(
            _ADMIN,
            Paging(limit=2**31 - 1),
            subject=subject,
            is_flagged=flagged or None,
            account=account,
        ):
            print(msgspec.json.encode(each).decode())


@app.command("cut-offs")
def list_cut_offs(registration_id: Id) -> None:
    """Print a line of JSON for each device that has lost channels or power to a registration."""
    from wsdb_runtime.http.paging import Paging

    with _registration_store() as registration_store:
        for each in registration_store.cut_off_by(_ADMIN, registration_id, Paging(limit=2**31 - 1)):
            print(msgspec.json.encode(each).decode())


@app.command()
def review(registration_id: Id) -> None:
    """Take a flagged registration off the list. It stays in force."""
    with _registration_store() as registration_store:
        registration_store.mark_reviewed(_ADMIN, registration_id)
    say("Reviewed.")


@app.command()
def change(registration_id: Id, file: FormFile) -> None:
    """Replace a registration's details."""
    with _registration_store() as registration_store:
        form = _read_form(registration_store.find(_ADMIN, registration_id).subject, file)
        _report(registration_store.change(_ADMIN, registration_id, form))


@app.command()
def cancel(registration_id: Id) -> None:
    """End a registration's protection."""
    with _registration_store() as registration_store:
        registration_store.cancel(_ADMIN, registration_id)
    say("Cancelled.")


@bands.command("open")
def open_band(band: GuardedBand) -> None:
    """Say that all of the band's incumbents are registered, so that devices may use it."""
    with _registration_store() as registration_store:
        registration_store.set_open(band, True)
    say(f"{band} is open.")


@bands.command("close")
def close_band(band: GuardedBand) -> None:
    """Stop offering the band."""
    with _registration_store() as registration_store:
        registration_store.set_open(band, False)
    say(f"{band} is closed.")


@contextmanager
def _registration_store() -> Iterator["RegistrationStore"]:
    from wsdb_ingestion.registrations.registration_store import RegistrationStore
    from wsdb_runtime.clock import system_clock

    with open_installation("ingestion") as installation:
        yield RegistrationStore(
            installation.store("ingestion"),
            installation.rules,
            lambda: installation.terrain,
            system_clock,
            installation.settings.demo,
        )


def _form_type(subject: str) -> "type[RegistrationForm]":
    from wsdb_ingestion.kinds import SUBJECTS

    if subject not in SUBJECTS:
        *others, last = SUBJECTS
        message = f"{shown(subject)} is not {', '.join(others)} or {last}."
        raise InvalidInputError("invalid-input", message)
    return SUBJECTS[subject]


def _read_form(subject: str, path: Path) -> "RegistrationForm":
    from pydantic import ValidationError

    from wsdb_runtime.files.text import BadFileError, read_one_file

    try:
        return _form_type(subject).model_validate_json(read_one_file(path).text())
    except ValidationError as error:
        faults = invalid_fields(error.errors(), lambda at: ".".join(at) or path.name)
        raise BadFileError(faults) from error


def _report(registration: "Registration") -> None:
    for flag in registration.flags:
        warn(f"in force, but flagged for review: {flag}")
    for warning in registration.warnings:
        warn(warning)
    print(registration.id)
