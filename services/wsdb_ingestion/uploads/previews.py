"""What an administrator reads before applying an import or a rollback."""

from collections import Counter
from collections.abc import Sequence

from pydantic import BaseModel, Field

from wsdb_directory.forecasts import Forecast
from wsdb_ingestion.importing.comparison import Loss
from wsdb_ingestion.importing.pipeline import Outcome
from wsdb_ingestion.importing.report import changes_of, rows_in_words

MOST_LINES, MOST_CHARACTERS = 20, 1000


class PreviewLines(BaseModel):
    """The start of a list. The job's report has all of it."""

    count: int
    first: list[str]


class ImportPreview(BaseModel):
    added: int
    changed: int
    removed: int
    objections: list[str] = Field(description="If there are any, it must be forced")
    changed_channel: PreviewLines
    shrank: PreviewLines
    gone: PreviewLines
    renamed: PreviewLines
    unusable_rows: PreviewLines
    warnings: PreviewLines
    summary: list[str] = Field([], description="Which certified FCC IDs come and go")
    rows: PreviewLines = Field(description="What became of the rows of each kind")
    passed_over: PreviewLines = Field(description="Files that hold nothing to import")
    device_losses: Forecast | None = Field(
        None, description="As of the preview. Null if no protection changes, or with a warning."
    )


def preview_of(
    outcome: Outcome, faults: Sequence[str] = (), passed_over: Sequence[str] = ()
) -> ImportPreview:
    def losses(loss: Loss) -> PreviewLines:
        return _lines([each.words for each in outcome.findings if each.loss is loss])

    actions = Counter(action for action, _ in changes_of(outcome))
    return ImportPreview(
        added=actions["add"],
        changed=actions["change"],
        removed=actions["remove"],
        objections=outcome.objections,
        changed_channel=losses(Loss.MOVED),
        shrank=losses(Loss.SHRANK),
        gone=losses(Loss.GONE),
        renamed=losses(Loss.RENAMED),
        unusable_rows=_lines(faults),
        warnings=_lines(outcome.warnings),
        summary=outcome.list_summary,
        rows=_lines([f"{name}: {rows_in_words(n)}" for name, n in outcome.row_counts.items()]),
        passed_over=_lines(passed_over),
        device_losses=outcome.forecast and outcome.forecast.abridged(MOST_LINES),
    )


def _lines(lines: Sequence[str]) -> PreviewLines:
    first = [line[:MOST_CHARACTERS] for line in lines[:MOST_LINES]]
    return PreviewLines(count=len(lines), first=first)
