"""How replicas share the import jobs: one claims a job, renews its claim, and records the result.

Only one job is claimed at a time. Each write names its claim, so a replica that has lost one can
change nothing.
"""

import secrets
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa

from wsdb_ingestion.importing.pipeline import Outcome
from wsdb_ingestion.tables import import_jobs, upload_parts
from wsdb_ingestion.uploads.jobs import ImportJob, ImportState, find_job, result_of
from wsdb_ingestion.uploads.waiting import announce_waiting
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import ConflictError
from wsdb_runtime.storage.store import Store, storable

CLAIM_LASTS = timedelta(seconds=90)
INTERRUPTED = "it was interrupted. Preview it again to see whether anything is left to apply."
OUTDATED = "the data in force changed after the preview, so nothing was applied. Preview it again."

_IS_DUE = import_jobs.c.state.in_([ImportState.PREVIEWING.value, ImportState.APPLYING.value])
_UNCLAIMED = {"claim": None, "claimed_until": None}


@dataclass(frozen=True)
class Claim:
    """One replica's right to take a job's next step."""

    store: Store
    token: str
    job: ImportJob

    @property
    def is_preview(self) -> bool:
        return self.job.state is ImportState.PREVIEWING

    def renew(self, now: datetime) -> bool:
        """False if the job has been discarded, finished or given up."""
        with self.store.write() as connection:
            return self._update(connection, claimed_until=now + CLAIM_LASTS)

    def check_as_previewed(self, outcome: Outcome) -> None:
        """Call it just before the commit, so that only what was read and approved is applied."""
        query = sa.select(import_jobs.c.effect_digest).filter_by(claim=self.token)
        with self.store.read() as connection:
            if connection.scalar(query) != outcome.effect_digest:
                raise ConflictError("outdated-preview", OUTDATED)

    def succeed(
        self, outcome: Outcome, faults: Sequence[str] = (), passed_over: Sequence[str] = ()
    ) -> None:
        if not self.is_preview and self.job.preview:  # what was foreseen stays on record
            outcome.forecast = self.job.preview.device_losses
        result = result_of(outcome, faults, passed_over) | {
            "state": (ImportState.PREVIEWED if self.is_preview else ImportState.APPLIED).value,
            "effect_digest": outcome.effect_digest,
        }
        with self.store.write() as connection:
            if not self._update(connection, **result, **_UNCLAIMED):
                return
            if self.is_preview:
                announce_waiting(connection, self.job.id, outcome, system_clock())
            else:
                connection.execute(upload_parts.delete().filter_by(job_id=self.job.id))

    def fail(self, reason: str) -> None:
        with self.store.write() as connection:
            failed = {"state": ImportState.FAILED.value, "failure": storable(reason)}
            self._update(connection, **failed, **_UNCLAIMED)

    def _update(self, connection: sa.Connection, **values: object) -> bool:
        change = import_jobs.update().filter_by(claim=self.token).values(values)
        return bool(connection.execute(change).rowcount)


def claim_next(store: Store, now: datetime) -> Claim | None:
    """Claims the oldest job that is due, unless another replica is at work on one."""
    due = sa.select(import_jobs.c.id, import_jobs.c.claim).where(_IS_DUE).order_by("created_at")
    with store.read() as connection:  # so that an idle replica holds up no writer
        if not connection.execute(due).first():
            return None
    with store.write() as connection:
        lapsed = import_jobs.update().where(import_jobs.c.claimed_until < now)
        failed = {"state": ImportState.FAILED.value, "failure": INTERRUPTED}
        connection.execute(lapsed.values(failed | _UNCLAIMED))
        rows = connection.execute(due).all()
        if not rows or any(row.claim for row in rows):
            return None
        token, change = secrets.token_hex(8), import_jobs.update().filter_by(id=rows[0].id)
        connection.execute(change.values(claim=token, claimed_until=now + CLAIM_LASTS))
        return Claim(store, token, find_job(connection, rows[0].id))
