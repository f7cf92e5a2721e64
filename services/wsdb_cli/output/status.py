"""What `wsdb status` prints."""

from collections.abc import Iterator
from datetime import datetime
from typing import TYPE_CHECKING

from wsdb_cli.output.terminal import printable

if TYPE_CHECKING:
    from wsdb_ingestion.status import Status

HOW_TO_APPLY = (
    "If the source is right, apply it in the console under Admin > Imports, or run"
    " `wsdb fetch --force`."
)


def status_lines(status: "Status") -> Iterator[str]:
    yield (
        f"Data version {status.data_version}. Stations last imported:"
        f" {_time(status.stations_checked_at)}{' (STALE)' * status.stale}."
    )
    read_at = {(each.kind, each.source): each.read_at for each in status.sources}
    for kind, by_source in status.counts.items():
        for source, count in by_source.items():
            age = f", read {_time(at)}" if (at := read_at.get((kind, source))) else ""
            yield f"{count:>9,}  {kind} from {source}{age}"
    count, checked_at = status.certified.count, status.certified.checked_at
    age = f", read {_time(checked_at)}" if checked_at else ""
    yield f"{count:>9,}  certified FCC IDs{age if count else ', so no device can be served'}"
    yield f"Bands opened by the operator: {', '.join(status.opened_bands) or 'none'}."
    if status.without_source:
        yield f"No source supplies these kinds of protection: {', '.join(status.without_source)}."
    for each in status.sources:
        if each.failure:
            yield printable(f"FAILED at {_time(each.tried_at)}, {each.kind}: {each.failure}")
    for held in status.held_back:
        yield printable(f"HELD BACK since {_time(held.since)}: {held.reason}. {HOW_TO_APPLY}")


def _time(time: datetime | None) -> str:
    return f"{time:%Y-%m-%d %H:%M} UTC" if time else "never"
