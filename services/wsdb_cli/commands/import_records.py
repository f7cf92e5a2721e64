"""`wsdb imports list` and `report`"""

import sys
from typing import Annotated

import typer

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import printable
from wsdb_runtime.clock import system_clock

app = typer.Typer(help="List past imports, or print one's full report.", no_args_is_help=True)


@app.command("list")
def list_imports(most: Annotated[int, typer.Option(min=1, help="How many.")] = 50) -> None:
    """Those of `wsdb import` and `wsdb fetch`, newest first."""
    from wsdb_ingestion.uploads.jobs import ImportJobs
    from wsdb_runtime.http.paging import Paging

    with open_installation() as installation:
        jobs = ImportJobs(installation.store("ingestion"), system_clock)
        for each in jobs.listed(Paging(0, most), by_command=True):
            result = f"version {each.data_version}" if each.data_version else each.state
            when = f"{each.created_at:%Y-%m-%d %H:%M}"
            print(printable(f"{each.id}  {when}  {result:<14}  {each.command}"))


@app.command()
def report(import_id: Annotated[str, typer.Argument(help="An upload's will do too.")]) -> None:
    """Everything that an import found and changed, as CSV on standard output."""
    from wsdb_ingestion.uploads.jobs import ImportJobs

    with open_installation() as installation:
        text = ImportJobs(installation.store("ingestion"), system_clock).report(import_id)
    sys.stdout.buffer.write(text.encode())
