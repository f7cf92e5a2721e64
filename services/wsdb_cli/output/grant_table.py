"""A look-up's grants, as a table on standard output."""

from collections.abc import Sequence

from wsdb_cli.output.terminal import printable, say
from wsdb_history.lookups.findings import FoundGrant

_HEADINGS = (
    "km",
    "FCC ID",
    "Serial",
    "Kind",
    "Channel",
    "dBm",
    "Used",
    "From (UTC)",
    "To",
    "Account",
)


def print_grants(grants: Sequence[FoundGrant]) -> None:
    rows = [_HEADINGS, *map(_cells, grants)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        print(printable("  ".join(cells).rstrip()))
    devices = len({(each.account, each.fcc_id, each.serial) for each in grants})
    say(f"Devices: {devices:,}. Grants: {len(grants):,}.")


def _cells(grant: FoundGrant) -> tuple[str, ...]:
    used = "yes" if grant.used_eirp_dbm is not None else "no"
    return (
        f"{grant.distance_km:.1f}",
        grant.fcc_id or "",
        grant.serial or "",
        grant.device_class or "",
        f"{grant.channel} {grant.relation or ''}".rstrip(),
        f"{grant.max_eirp_dbm:g}",
        used if grant.has_reported_use else "-",
        f"{grant.start:%Y-%m-%d %H:%M}",
        f"{grant.end:%Y-%m-%d %H:%M}",
        grant.account or "",
    )
