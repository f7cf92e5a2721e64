"""`wsdb grants` and `wsdb interference`"""

import sys
from typing import Annotated

import msgspec
import typer

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import say, warn
from wsdb_cli.place_argument import given_place
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import InvalidInputError, invalid_fields

interference = typer.Typer(help="Reports of interference.", no_args_is_help=True)

_ADMIN = Principal("", Role.ADMIN, "admin")


def grants(
    words: Annotated[
        list[str] | None, typer.Argument(metavar="[PLACE]", help="A town, ZIP code, or LAT LON.")
    ] = None,
    lat: Annotated[str | None, typer.Option(help="Degrees north.")] = None,
    lon: Annotated[str | None, typer.Option(help="Degrees east, so west is negative.")] = None,
    callsign: Annotated[
        str | None, typer.Option(help="In place of a place: each device near this station.")
    ] = None,
    radius_km: Annotated[
        float | None,
        typer.Option(
            "--radius-km", "--radius", help="Default: 50, or 59 from a station's contour."
        ),
    ] = None,
    channel: Annotated[
        int | None, typer.Option(help="It and those next to it. Default: every channel.")
    ] = None,
    start: Annotated[
        str | None, typer.Option("--from", help="UTC unless it says. Default: 24 hours earlier.")
    ] = None,
    end: Annotated[str | None, typer.Option("--to", help="Default: now.")] = None,
    as_json: Annotated[bool, typer.Option("--json")] = False,
    as_csv: Annotated[bool, typer.Option("--csv")] = False,
    as_geojson: Annotated[bool, typer.Option("--geojson")] = False,
) -> None:
    """Find who was granted a channel near a place or a station, nearest first."""
    from pydantic import ValidationError

    from wsdb.offline.history import open_history
    from wsdb_cli.output.grant_table import print_grants
    from wsdb_history.lookups.findings import FindingsFormat, written
    from wsdb_history.lookups.questions import GrantsRequest, StationQuestion
    from wsdb_history.lookups.requests import AuditedLookUp, History
    from wsdb_runtime.clock import system_clock

    flags: dict[FindingsFormat, bool] = {"json": as_json, "csv": as_csv, "geojson": as_geojson}
    if len(formats := [name for name, is_given in flags.items() if is_given]) > 1:
        raise InvalidInputError("invalid-input", "give only one of --json, --csv and --geojson")
    place = given_place(words, lat, lon)
    if callsign is None and None in (place.lat, place.lon):
        raise InvalidInputError("invalid-input", "give a place, or --lat and --lon, or --callsign")
    try:
        given = {"radius_km": radius_km, "channel": channel, "from": start, "to": end}
        where = {"lat": place.lat, "lon": place.lon, "callsign": callsign}
        asked = GrantsRequest.model_validate(where | given)
    except ValidationError as error:
        faults = invalid_fields(error.errors(), lambda at: f"--{at[0].replace('_', '-')}")
        raise InvalidInputError("invalid-input", faults) from error

    with open_installation() as installation:
        store, directory = open_history(installation)
        history = History.at(system_clock, store, directory, installation.settings)
        AuditedLookUp.of(question := history.question_of(asked)).record(directory)
        found = history.findings(_ADMIN, question)
    if formats:
        text = written(found.grants, found.gaps, formats[0])
        sys.stdout.buffer.write(text.removesuffix(b"\n") + b"\n")
    elif found.grants:
        print_grants(found.grants)
    elif isinstance(question, StationQuestion):
        say(f"No device had such a grant near the contour of {question.callsign}.")
    else:
        say(f"No device had such a grant within {question.radius_km:g} km of {question.centre}.")
    for gap in found.gaps:
        times = f"{gap.start:%Y-%m-%d %H:%M:%S} to {gap.end:%Y-%m-%d %H:%M:%S} UTC"
        warn(f"grants may be missing from {times}: {gap.reason}")


@interference.command("list")
def list_reports() -> None:
    """Print a line of JSON for each, with open ones first."""
    from wsdb_history.interference import reports

    with open_installation() as installation, installation.store("history").read() as connection:
        for each in reports.list_reports(connection, _ADMIN):
            print(msgspec.json.encode(each).decode())


@interference.command()
def show(report_id: str) -> None:
    """Print a report's whole story as JSON, as for the FCC."""
    from wsdb.offline.history import open_history
    from wsdb_history.interference.reports import read_report
    from wsdb_runtime.clock import system_clock

    with open_installation() as installation:
        store, directory = open_history(installation)
        orders = directory.restrictions(_ADMIN.account, system_clock()).orders
        with store.read() as connection:
            report = read_report(connection, orders, _ADMIN, report_id)
    print(msgspec.json.format(msgspec.json.encode(report)).decode())
