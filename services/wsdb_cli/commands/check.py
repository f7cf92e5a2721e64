"""`wsdb check`"""

import re
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from wsdb_cli.output.terminal import printable, table_console
from wsdb_runtime.errors import InvalidInputError, shown

if TYPE_CHECKING:
    from wsdb_runtime.health.findings import HealthReport

_STYLES = {"ok": "green", "degraded": "yellow", "failing": "bold red"}
_VERDICTS = {
    "ok": "devices can be served, and nothing needs attention",
    "degraded": "devices can be served, but something needs attention",
    "failing": "devices cannot be served rightly",
}


def check(
    url: Annotated[str | None, Option(help="A server or gateway to ask, with --key.")] = None,
    key: Annotated[str | None, Option(envvar="WSDB_KEY", help="An admin key, for --url.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False,
    ask: Annotated[bool, Option("--ask", help="Also put one real question to --url.")] = False,
) -> None:
    """Say whether devices can be served, and what to mend. Exits with 1 if they cannot."""
    from wsdb.checking import health_at, health_of
    from wsdb_runtime.health.findings import HealthStatus
    from wsdb_runtime.settings import load_settings

    if url:
        report = health_at(_checked_url(url), _checked_key(key), with_question=ask)
    elif ask:
        raise InvalidInputError("invalid-input", "--ask needs the --url of a server or gateway")
    else:
        report = health_of(load_settings())
    if as_json:
        print(report.model_dump_json())
    else:
        _print_report(report)
    if report.status is HealthStatus.FAILING:
        raise typer.Exit(1)


def _checked_url(url: str) -> str:
    if not re.fullmatch(r"https?://[^\s/?#@]+(/[^\s?#]*)?", url):
        raise InvalidInputError("invalid-input", f"{shown(url)} is not like https://HOST:PORT")
    return url.rstrip("/").removesuffix("/v1/health")


def _checked_key(key: str | None) -> str:
    if not re.fullmatch(r"[!-~]+", key := (key or "").strip()):
        raise InvalidInputError("no-key", "--url needs an admin key, in --key or WSDB_KEY")
    return key


def _print_report(report: "HealthReport") -> None:
    from rich.table import Column, Table
    from rich.text import Text

    table = Table.grid(
        Column(no_wrap=True), Column(no_wrap=True), Column(overflow="fold"), padding=(0, 2)
    )
    for each in report.findings:
        words = each.detail + (f"\nRemedy: {each.remedy}" if each.remedy else "")
        status = Text(each.status, _STYLES[each.status])
        table.add_row(status, Text(printable(each.check)), Text(printable(words)))
    console = table_console()
    console.print(f"{report.status}: {_VERDICTS[report.status]}\n", style=_STYLES[report.status])
    console.print(table)
