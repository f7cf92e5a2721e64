"""Removes history that is older than WSDB_HISTORY_DAYS."""

import sqlalchemy as sa

from wsdb_registry import tables
from wsdb_runtime.storage.retention import remove_rows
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
