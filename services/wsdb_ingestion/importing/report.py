"""The full account of what an import did or would do, for a terminal, a file or a page."""

from collections import Counter
from collections.abc import Iterator, Sequence

from wsdb_directory.forecasts import Forecast
from wsdb_ingestion.importing.pipeline import Action, Outcome
from wsdb_runtime.files.sheets import csv_text

COLUMNS = ("section", "subject", "detail")


def report_csv(outcome: Outcome, faults: Sequence[str]) -> str:
    """Every objection, loss, unusable row, warning and changed record, one to a row."""
    rows = [
        *(("needs --force", "", each) for each in outcome.objections),
        *((each.loss.value, each.name, each.words) for each in outcome.findings),
        *_device_rows(outcome.forecast),
        *(("summary", "", each) for each in outcome.list_summary),
        *(("unusable", "", each) for each in faults),
        *(("warning", "", each) for each in outcome.warnings),
        *(
            ("fallback", name, caveat)
            for caveat, names in outcome.caveats.items()
            for name in names
        ),
        *(("rows", subject, rows_in_words(each)) for subject, each in outcome.row_counts.items()),
        *((action, entity_id, "") for action, entity_id in changes_of(outcome)),
    ]
    return csv_text(COLUMNS, (dict(zip(COLUMNS, row, strict=True)) for row in rows))


def _device_rows(forecast: Forecast | None) -> Iterator[tuple[str, str, str]]:
    if forecast:
        yield "devices", "", forecast.words
        yield from (("account loses", each.account, each.words) for each in forecast.accounts)
        for account in forecast.accounts:
            for each in account.devices:
                yield "device loses", f"{account.account}/{each.fcc_id}/{each.serial}", each.words


def changes_of(outcome: Outcome) -> Iterator[tuple[Action, str]]:
    """What happens to each record, with its id."""
    added = set(outcome.added_ids)
    for stored in outcome.change.written:
        yield "add" if stored.id in added else "change", stored.id
    for entity_id in outcome.change.removed_ids:
        yield "remove", entity_id
    yield from outcome.list_changes


def rows_in_words(counts: Counter[str]) -> str:
    """Such as "6,830 rows: 6,829 used, 1 unusable"."""
    parts = [f"{count:,} {reason}" for reason, count in counts.items()]
    if len(parts) == 1:
        return parts[0]
    return f"{counts.total():,} rows: {', '.join(parts)}" if parts else "no rows"
