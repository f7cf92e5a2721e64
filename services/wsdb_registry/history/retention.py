"""Removes history that is older than WSDB_HISTORY_DAYS. Interference reports are kept for good."""

import sqlalchemy as sa

from wsdb_registry import tables
from wsdb_runtime.storage.store import Store

ROWS_AT_ONCE = 2000  # so that no other writer waits long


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
        _remove(store, table, is_old)


def _remove(store: Store, table: sa.Table, is_old: sa.ColumnElement[bool]) -> None:
    """The search may read a whole table, so it is done outside the writers' lock."""
    key = list(table.primary_key)
    removal = table.delete().where(
        is_old, *(each == sa.bindparam(f"old_{each.name}") for each in key)
    )
    query = sa.select(*(each.label(f"old_{each.name}") for each in key)).where(is_old)
    with store.read() as reader:
        found = reader.execute(query.execution_options(yield_per=ROWS_AT_ONCE)).mappings()
        for some in found.partitions():
            with store.write() as writer:
                writer.execute(removal, [dict(row) for row in some])
