"""The command line."""

import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from wsdb_cli.commands import channels, data, keys, serve, upkeep
from wsdb_cli.terminal import say
from wsdb_runtime.errors import RefusalError, UnavailableError

app = typer.Typer(
    help="An open TV white space database for the United States.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command("start")(serve.start)
app.command("serve")(serve.serve)
app.command("cluster")(serve.cluster)
app.command("service")(serve.service)
app.command("migrate")(upkeep.migrate)
app.command("import")(data.import_files)
app.command("channels")(channels.channels)
app.add_typer(data.export, name="export")
app.add_typer(keys.app, name="keys")
app.add_typer(upkeep.dead_letters, name="dead-letters")


def _show_version(is_wanted: bool) -> None:
    if is_wanted:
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
    try:
        app()
    except (RefusalError, OSError) as error:
        say(f"error: {error}", style="red")
        if isinstance(error, UnavailableError) and error.__cause__:
            say(str(error.__cause__).partition("\n")[0])
        sys.exit(1)
