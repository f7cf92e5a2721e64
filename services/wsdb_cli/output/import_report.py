"""What an import did or would do: a screenful of what matters, and all of it to keep."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from sqlalchemy.exc import DBAPIError

from wsdb_cli.output.forecast_lines import forecast_lines
from wsdb_cli.output.terminal import printable, say, warn
from wsdb_ingestion.importing.comparison import Loss
from wsdb_ingestion.importing.pipeline import Outcome
from wsdb_ingestion.importing.report import changes_of, report_csv, rows_in_words
from wsdb_ingestion.uploads.jobs import ImportJobs, ImportState
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.storage.store import Store

MOST_OF_A_KIND = 5
MOST_WARNINGS = 10
MOST_IDS_PRINTED = 25


def show_outcome(outcome: Outcome, faults: Sequence[str] = ()) -> None:
    for subject, counts in outcome.row_counts.items():
        if not subject.endswith(".dat"):  # an LMS table's is in the file
            say(f"{subject}: {rows_in_words(counts)}.")
    for lines, most, others in (
        (faults, MOST_WARNINGS, "rows are unusable"),
        (outcome.warnings, MOST_WARNINGS, "warnings are in the report"),
    ):
        for line in lines[:most]:
            warn(line)
        if len(lines) > most:
            warn(f"{len(lines) - most:,} more {others}")
    for sentence in outcome.list_summary:
        say(sentence)
    for loss in Loss:
        if found := [each for each in outcome.findings if each.loss is loss]:
            say(f"{loss.capitalize()}: {len(found):,}", style="bold")
            for each in found[:MOST_OF_A_KIND]:
                say(f"  {each.words}")
            if len(found) > MOST_OF_A_KIND:
                say(f"  and {len(found) - MOST_OF_A_KIND:,} more")
    if outcome.forecast:
        say("Devices:", style="bold")
        for line in forecast_lines(outcome.forecast, MOST_OF_A_KIND, MOST_OF_A_KIND):
            say(line)


def tally_of(outcome: Outcome) -> str:
    counts = Counter(action for action, _ in changes_of(outcome))
    return f"{counts['add']:,} added, {counts['change']:,} changed, {counts['remove']:,} removed"


def print_ids(outcome: Outcome, however_many: bool) -> None:
    if len(changes := list(changes_of(outcome))) <= MOST_IDS_PRINTED or however_many:
        for action, entity_id in changes:
            print(printable(f"{action} {entity_id}"))


def write_report(path: Path, outcome: Outcome, faults: Sequence[str]) -> None:
    """Writes the full list as CSV. A failure only warns, since the import may be in force."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(report_csv(outcome, faults), encoding="utf-8")
    except OSError as error:
        warn(f"the full list cannot be written to {path}: {error.strerror}")
    else:
        say(f"The full list is in {path}")


def keep_report(
    store: Store, command: str, state: ImportState, outcome: Outcome, faults: Sequence[str]
) -> None:
    """Keeps the full list in the store too, since a file in a pod is lost with it."""
    try:
        job_id = ImportJobs(store, system_clock).record_command(command, state, outcome, faults)
    except (UnavailableError, DBAPIError) as error:  # a dry run may have only a standby to read
        warn(f"the full list cannot be kept in the database: {str(error).splitlines()[0]}")
    else:
        say(f"To read all of it later: wsdb imports report {job_id}")
