"""Limits how large plans may grow, since each revision holds its fence and a plan is read whole."""

from collections.abc import Collection

import sqlalchemy as sa

from wsdb_registry.tables import plan_revisions, plans
from wsdb_runtime.errors import ConflictError, InvalidInputError

MOST_REVISIONS, MOST_PLAN_BYTES = 500, 4_000_000
MOST_PLANS, MOST_ACCOUNT_BYTES = 2000, 50_000_000
KEPT_PER_IN_FORCE = 10  # withdrawn plans stay on record, and count toward this many allowances
MOST_PAGE_REVISIONS = 5000


def check_plan_size(connection: sa.Connection, plan_id: str) -> None:
    revisions, size_bytes = _totals(connection, plan_revisions.c.plan_id == plan_id)
    if revisions > MOST_REVISIONS or size_bytes > MOST_PLAN_BYTES:
        # Not a ConflictError, because a device's registration can meet this, through PAWS.
        raise InvalidInputError(
            "too-many-revisions",
            f"a plan may have {MOST_REVISIONS} revisions, of {MOST_PLAN_BYTES / 1e6:g} MB in all;"
            " withdraw this one and file anew",
        )


def check_account_allowance(connection: sa.Connection, account: str) -> None:
    """Refuses an account with too many plans. The small ones that registrations file are exempt."""
    filed = sa.select(plans.c.id).filter_by(account=account, is_automatic=False)
    for chosen, times, which, advice in (
        (filed.filter_by(withdrawn_at=None), 1, "in force", "withdraw some, or ask"),
        (filed, KEPT_PER_IN_FORCE, "on record", "ask"),
    ):
        most_plans, most_bytes = times * MOST_PLANS, times * MOST_ACCOUNT_BYTES
        count = connection.scalar(sa.select(sa.func.count()).select_from(chosen.subquery())) or 0
        _, size_bytes = _totals(connection, plan_revisions.c.plan_id.in_(chosen))
        if count > most_plans or size_bytes > most_bytes:
            raise ConflictError(
                "too-many-records",
                f"an account may have {most_plans} plans {which}, of {most_bytes / 1e6:g} MB"
                f" in all; {advice} an administrator to file this one",
            )


def checked_page_bytes(connection: sa.Connection, plan_ids: Collection[str]) -> int:
    revisions, size_bytes = _totals(connection, plan_revisions.c.plan_id.in_(plan_ids))
    if len(plan_ids) > 1 and (revisions > MOST_PAGE_REVISIONS or size_bytes > MOST_PLAN_BYTES):
        raise InvalidInputError(
            "page-too-large",
            f"these {len(plan_ids)} plans hold {revisions} revisions and {size_bytes / 1e6:.1f} MB;"
            " ask for fewer at a time, with limit",
        )
    return size_bytes


def _totals(connection: sa.Connection, which: sa.ColumnElement[bool]) -> tuple[int, int]:
    size = sa.func.sum(sa.func.length(plan_revisions.c.terms))
    revisions, size_bytes = connection.execute(sa.select(sa.func.count(), size).where(which)).one()
    return revisions, size_bytes or 0
