"""How long ingestion keeps things."""

from datetime import datetime, timedelta
from functools import partial

import sqlalchemy as sa

from wsdb_ingestion import tables
from wsdb_ingestion.registrations.registration_store import RegistrationStore
from wsdb_ingestion.setups import setup_at
from wsdb_ingestion.uploads.jobs import ImportJobs
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage.retention import DAILY, Retention, expiring, remove_rows
from wsdb_runtime.storage.store import Store


def retentions(
    settings: Settings, registration_store: RegistrationStore, import_jobs: ImportJobs
) -> list[Retention]:
    store, records_kept = registration_store.store, timedelta(days=settings.record_days)
    # The oldest grant in the history came from a version that was in force a schedule earlier.
    versions_kept = timedelta(
        days=settings.history_days, seconds=registration_store.rules.recheck.schedule_s
    )
    return [
        Retention((tables.entities,), registration_store.drop_expired),
        expiring(store, tables.footprints.c.expires_at),
        Retention((tables.import_jobs, tables.upload_parts), import_jobs.drop_old),
        Retention(
            (tables.versions, tables.past_entities, tables.setups),
            partial(_remove_versions, store, versions_kept),
            DAILY,
        ),
        Retention(
            (tables.registrations, tables.cut_offs, tables.error_reports),
            partial(_remove_records, store, records_kept),
            DAILY,
        ),
    ]


def _remove_versions(store: Store, kept: timedelta, now: datetime) -> None:
    """Keeps every version that has been in force within that time, with all its entities.

    The versions go first, so that a rollback or a peer never meets one that is only partly there.
    """
    number = tables.versions.c.number
    recent = sa.select(sa.func.min(number)).where(tables.versions.c.made_at >= now - kept)
    older = sa.select(sa.func.max(number))
    with store.read() as connection:
        first_recent = connection.scalar(recent)
        oldest = connection.scalar(older.where(number < first_recent) if first_recent else older)
        made_at = connection.scalar(sa.select(tables.versions.c.made_at).where(number == oldest))
        setup = setup_at(connection, made_at) if made_at else None
    if oldest:
        remove_rows(store, tables.versions, number < oldest)
        remove_rows(store, tables.past_entities, tables.past_entities.c.until_version <= oldest)
    if setup:
        remove_rows(store, tables.setups, tables.setups.c.since < setup.since)


def _remove_records(store: Store, kept: timedelta, now: datetime) -> None:
    registration, report = tables.registrations.c, tables.error_reports.c
    has_ended = registration.expires_at < now - kept
    is_its_own = registration.id == tables.cut_offs.c.registration_id
    for table, is_old in (
        (tables.cut_offs, sa.exists().where(is_its_own, has_ended)),
        (tables.registrations, has_ended),
        (tables.error_reports, report.outcome.is_not(None) & (report.reported_at < now - kept)),
    ):
        remove_rows(store, table, is_old)
