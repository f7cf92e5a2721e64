"""How long the history keeps things."""

from datetime import datetime, timedelta
from functools import partial

import sqlalchemy as sa

from wsdb_history import tables
from wsdb_history.grants.recording import retire_grants
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage.retention import DAILY, Retention, expiring, remove_rows
from wsdb_runtime.storage.store import Store

HISTORY_TABLES = (
    tables.past_grants,
    tables.granted_fences,
    tables.grant_losses,
    tables.grant_logs,
    tables.lost_grants,
    tables.spectrum_uses,
    tables.booking_holders,
    tables.protected_sites,
)


def retentions(settings: Settings, store: Store, rules: RuleSet) -> list[Retention]:
    silence = timedelta(days=rules.administrator.silent_days)
    history, records = timedelta(days=settings.history_days), timedelta(days=settings.record_days)
    polls, refusals = tables.last_polls, tables.last_refusals
    return [
        Retention(
            (tables.current_grants,),
            lambda now: retire_grants(store, int(now.timestamp()) - rules.recheck.schedule_s),
        ),
        Retention(
            HISTORY_TABLES,
            lambda now: remove_history(store, int((now - history).timestamp())),
            DAILY,
        ),
        Retention(
            (tables.interference_reports, tables.reported_devices, tables.report_steps),
            partial(_remove_closed_reports, store, records),
            DAILY,
        ),
        Retention(
            (polls,),
            lambda now: remove_rows(
                store, polls, polls.c.polled_at_s < (now - silence).timestamp()
            ),
        ),
        Retention(
            (refusals,),
            lambda now: remove_rows(
                store, refusals, refusals.c.refused_at_us < int(1e6 * (now - silence).timestamp())
            ),
        ),
        expiring(store, tables.airtime_overruns.c.until),
    ]


def remove_history(store: Store, oldest_s: int) -> None:
    uses, sites, holders = tables.spectrum_uses, tables.protected_sites, tables.booking_holders
    is_polling = sa.exists().where(tables.current_grants.c.key == uses.c.key)
    is_old_site = sites.c.removed_at_s < oldest_s
    for table, is_old in (
        (tables.past_grants, tables.past_grants.c.to_s < oldest_s),
        (tables.granted_fences, tables.granted_fences.c.needed_until_s < oldest_s),
        (tables.grant_losses, tables.grant_losses.c.found_at_s < oldest_s),
        (tables.grant_logs, tables.grant_logs.c.whole_until_s < oldest_s),
        (tables.lost_grants, tables.lost_grants.c.to_s < oldest_s),
        (uses, uses.c.to_s < oldest_s),
        (uses, uses.c.to_s.is_(None) & (uses.c.last_report_s < oldest_s) & ~is_polling),
        (holders, holders.c.entity_id.in_(sa.select(sites.c.entity_id).where(is_old_site))),
        (sites, is_old_site),
    ):
        remove_rows(store, table, is_old)


def _remove_closed_reports(store: Store, kept: timedelta, now: datetime) -> None:
    """Removes old closed reports, and then their parts, so that none shows with some missing."""
    reports = tables.interference_reports
    remove_rows(store, reports, reports.c.closed_at < now - kept)
    for parts in (tables.reported_devices, tables.report_steps):
        remove_rows(store, parts, ~sa.exists().where(reports.c.id == parts.c.report_id))
