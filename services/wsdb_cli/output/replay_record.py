"""A replayed grant, as a record to print."""

from datetime import datetime

from rich import box
from rich.table import Table

from wsdb_cli.output.terminal import printable, table_console
from wsdb_planning.replay.grant_replay import GrantReplay, ReplayedChannel


def print_replay(record: GrantReplay) -> None:
    console, answer = table_console(), record.answer
    lines = [
        f"Account: {record.account}",
        f"Device: {record.device_class} at {record.lat:.5f}, {record.lon:.5f},"
        f" {record.height_m:g} m above ground",
        f"Granted: {_utc(record.start)} to {_utc(record.end)}",
        f"Last poll: {_utc(record.last_poll)}",
        f"Replayed for: {_utc(record.at)}",
    ]
    if answer:
        tiles = ", ".join(f"{each.name} ({each.digest})" for each in answer.terrain)
        lines += [
            f"HAAT: {answer.haat_m:g} m. Location uncertainty: {answer.uncertainty_m:g} m.",
            f"Rules: {answer.rules}. Data version {answer.data_version}. Terrain: {tiles}.",
            *(f"Warning: {each}" for each in answer.warnings),
        ]
    lines += (f"Withheld: {each.reason}" for each in record.withheld)
    console.print(printable(f"Record of a grant to {record.fcc_id} {record.serial}"), style="bold")
    for line in lines:
        console.print(printable(line))
    console.print(printable(record.verdict), style="bold")
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for heading in ("Ch", "Granted dBm", "Allowed dBm"):
        table.add_column(heading, justify="right", no_wrap=True)
    table.add_column("Why")
    for each in record.channels:
        granted, allowed = (
            f"{dbm:g}" if dbm else "-" for dbm in (each.granted_dbm, each.allowed_dbm)
        )
        table.add_row(str(each.channel), granted, allowed if answer else "?", printable(_why(each)))
    console.print(table)
    console.print(f"This record was made at {_utc(record.made_at)}.", style="dim")


def _why(channel: ReplayedChannel) -> str:
    withheld = [f"withheld ({channel.withheld_by})"] if channel.withheld_by else []
    return "; ".join(withheld + [f"{each.reason} ({each.rule})" for each in channel.limited_by])


def _utc(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M:%S} UTC"
