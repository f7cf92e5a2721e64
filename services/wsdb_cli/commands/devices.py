"""`wsdb devices`"""

import sys
from contextlib import ExitStack
from typing import Annotated, Any

import msgspec
import typer
from typer.core import TyperGroup

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import say
from wsdb_history.fleet.states import DeviceState
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import InvalidInputError, shown

MOST_SHOWN = 50


class _ListsByDefault(TyperGroup):
    """`wsdb devices TEXT` is short for `wsdb devices list TEXT`."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        is_for_the_group = args and args[0] in (*self.commands, *ctx.help_option_names)
        return super().parse_args(ctx, args if is_for_the_group else ["list", *args])


app = typer.Typer(
    cls=_ListsByDefault,
    help="List and search devices, and settle which account one belongs to."
    " With no command, this is `list`.",
)


@app.command("list")
def list_devices(
    text: Annotated[str, typer.Argument(help="Part of a serial number, FCC ID or owner.")] = "",
    state: Annotated[DeviceState | None, typer.Option(help="Only those in this state.")] = None,
    lost: Annotated[bool, typer.Option("--lost", help="Only those that lost channels.")] = False,
    device: Annotated[DeviceClass | None, typer.Option(help="Only those of this class.")] = None,
    account: Annotated[str | None, typer.Option(help="Only this account's.")] = None,
    most: Annotated[
        int | None,
        typer.Option(min=0, max=10**9, help=f"Default: {MOST_SHOWN}; in a file, all."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a line of JSON each.")] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    as_geojson: Annotated[bool, typer.Option("--geojson", help="Print GeoJSON.")] = False,
) -> None:
    """Show devices and their states, with those that need attention first, and totals."""
    from wsdb.offline.history import open_history
    from wsdb_cli.output.device_table import print_devices, summary
    from wsdb_history.fleet import exports, listing
    from wsdb_history.fleet.selection import FleetFilter, Selection
    from wsdb_registry.accounts.keys import check_account_exists

    if (formats := as_json + as_csv + as_geojson) > 1:
        raise InvalidInputError("invalid-input", "give only one of --json, --csv and --geojson")
    if most is None and not formats:
        most = MOST_SHOWN
    _check_names(text, account)
    wanted = FleetFilter(q=text, state=state, lost=lost, device_class=device, account=account)
    with open_installation() as installation, ExitStack() as reading:
        if account is not None:
            with installation.store("registry").read() as connection:
                check_account_exists(connection, account)
        store, directory = open_history(installation)
        selection = Selection.of(directory, installation.rules, system_clock(), account)
        connection = reading.enter_context(store.read())
        totals = listing.totals(connection, selection, wanted)
        if as_csv or as_geojson:
            file_format: exports.ExportFormat = "csv" if as_csv else "geojson"
            sys.stdout.buffer.write(exports.fleet_file(store, selection, wanted, file_format, most))
        else:
            rows = listing.device_rows(connection, selection, wanted, limit=most)
            devices = map(listing.FleetDevice.model_validate, rows)
            if as_json:
                for each in devices:
                    print(each.model_dump_json())
            else:
                print_devices(list(devices))
    say(summary(totals))
    if most and most < totals.total:
        say(f"These are the first {most:,}. Search for fewer, or raise --most.")


@app.command()
def show(
    fcc_id: str,
    serial: str,
    account: Annotated[str | None, typer.Option(help="If several use this serial number.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show one device's state and the reasons for it, its last poll and its registration."""
    from wsdb.offline.history import open_history
    from wsdb_cli.output.device_table import print_status
    from wsdb_history.fleet.selection import Selection
    from wsdb_history.fleet.status import device_status

    _check_names(fcc_id, serial, account)
    with open_installation() as installation:
        store, directory = open_history(installation)
        selection = Selection.of(directory, installation.rules, system_clock(), account)
        with store.read() as connection:
            status = device_status(connection, directory, selection, account, fcc_id, serial)
    if as_json:
        print(status.model_dump_json())
    else:
        print_status(status)


@app.command()
def conflicts() -> None:
    """Print a line of JSON for each claim to a device that another account has registered."""
    from wsdb_registry.devices.conflicts import list_conflicts

    with open_installation() as installation, installation.store("registry").read() as connection:
        for each in list_conflicts(connection):
            print(msgspec.json.encode(each).decode())


@app.command()
def move(
    fcc_id: str, serial: str, account: Annotated[str, typer.Option(help="Its true owner.")]
) -> None:
    """Give a registered device to another account."""
    from wsdb_registry.devices.registrations import Devices

    with open_installation("registry") as installation:
        Devices(installation.store("registry"), installation.rules).move(fcc_id, serial, account)
    say(f"Moved to {account}.")


@app.command()
def dismiss(
    fcc_id: str, serial: str, account: Annotated[str, typer.Option(help="The claimant.")]
) -> None:
    """Reject a claim, and leave the device where it is."""
    from wsdb_registry.devices.conflicts import dismiss_claim

    with open_installation() as installation, installation.store("registry").write() as connection:
        dismiss_claim(connection, fcc_id, serial, account)
    say("Dismissed.")


def _check_names(*names: str | None) -> None:
    from pydantic import TypeAdapter, ValidationError

    from wsdb_directory.search import MOST_CHARACTERS, ShortText

    for name in filter(None, names):
        try:
            TypeAdapter(ShortText).validate_python(name)
        except ValidationError as error:
            message = f"{shown(name)} is not one line of up to {MOST_CHARACTERS} characters"
            raise InvalidInputError("invalid-input", message) from error
