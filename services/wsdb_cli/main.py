"""The command line."""

import gc
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from wsdb.reporting import report_to
from wsdb_cli.commands import (
    accounts,
    callsigns,
    certified,
    channels,
    check,
    data,
    devices,
    duties,
    enrol,
    grants,
    import_records,
    imports,
    keys,
    members,
    network,
    registrations,
    replays,
    serve,
    simulate,
    study,
    terrain,
    upkeep,
)
from wsdb_cli.negative_numbers import NegativeNumberCommand
from wsdb_cli.output.terminal import TerminalReporter, say
from wsdb_runtime.errors import RefusalError, UnavailableError

app = typer.Typer(
    help="An open TV white space database for the United States.",
    no_args_is_help=True,
    add_completion=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    pretty_exceptions_enable=False,
)
_PANELS: dict[str, dict[str, Callable[..., None] | typer.Typer]] = {
    "Ask": {
        "channels": channels.channels,
        "network": network.network,
        "study": study.study,
        "what-if": replays.what_if,
    },
    "Run": {
        "start": serve.start,
        "serve": serve.serve,
        "cluster": serve.cluster,
        "service": serve.service,
        "gateway": serve.gateway,
        "simulate": simulate.simulate,
    },
    "Data": {
        "import": imports.import_files,
        "fetch": imports.fetch,
        "sync": imports.sync,
        "status": data.status,
        "certified": certified.certified,
        "terrain": terrain.terrain,
        "imports": import_records.app,
        "versions": data.versions,
        "export": data.export,
        "registrations": registrations.app,
        "bands": registrations.bands,
    },
    "Administer": {
        "check": check.check,
        "keys": keys.app,
        "accounts": accounts.app,
        "members": members.app,
        "callsigns": callsigns.app,
        "devices": devices.app,
        "enrol": enrol.enrol,
        "grants": grants.grants,
        "why": replays.why,
        "interference": grants.interference,
        "orders": duties.orders,
        "audit": duties.audit,
        "backup": data.backup,
        "restore": data.restore,
        "migrate": upkeep.migrate,
        "dead-letters": upkeep.dead_letters,
    },
}
_TAKE_A_PLACE = {"channels", "grants", "what-if"}
for _panel, _commands in _PANELS.items():
    for _name, _command in _commands.items():
        if isinstance(_command, typer.Typer):
            app.add_typer(_command, name=_name, rich_help_panel=_panel)
        else:
            _class = NegativeNumberCommand if _name in _TAKE_A_PLACE else None
            app.command(_name, cls=_class, rich_help_panel=_panel)(_command)


def _show_version(is_wanted: bool) -> None:
    if is_wanted:
        from importlib.metadata import version  # slow to import

        print(version("wsdb"))
        raise typer.Exit


@app.callback()
def options(
    demo: Annotated[bool, typer.Option("--demo", help="Use the generated demo region.")] = False,
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    if demo:
        os.environ["WSDB_DEMO"] = "true"


def main() -> None:
    # Our matrices are small: BLAS threads only spin, and take a core from the server.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # With Python's own thresholds, searching the imports and the data for garbage takes seconds.
    gc.set_threshold(50_000, 10, 200)
    report_to(TerminalReporter())
    try:
        app()
    except (RefusalError, OSError) as error:
        say(f"error: {error}", style="red")
        if isinstance(error, UnavailableError) and error.__cause__:
            say(str(error.__cause__).partition("\n")[0])
        sys.exit(1)
