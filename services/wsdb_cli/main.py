"""The command line."""

import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from wsdb_cli.commands import channels, data, keys, serve
from wsdb_cli.terminal import say
from wsdb_runtime.errors import RefusalError

app = typer.Typer(
    help="An open TV white space database for the United States.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command("start")(serve.start)
app.command("serve")(serve.serve)
app.command("import")(data.import_files)
app.command("channels")(channels.channels)
app.add_typer(data.export, name="export")
app.add_typer(keys.app, name="keys")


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
        sys.exit(1)
