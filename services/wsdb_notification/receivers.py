"""A subscription's email address and webhook, and whether each is failing."""

from datetime import datetime

import sqlalchemy as sa

from wsdb_notification.delivery_queue import ADDRESS_COLUMNS, DeliveryMethod
from wsdb_notification.tables import subscriptions


def note_outcome(
    connection: sa.Connection,
    account: str | None,
    method: str,
    target: str,
    failure: str | None,
    now: datetime,
) -> None:
    """Marks an account's address as failing, or as working if `failure` is None."""
    name = ADDRESS_COLUMNS[DeliveryMethod(method)]
    reason, since = subscriptions.c[f"{name}_failure", f"{name}_failing_since"]
    change = subscriptions.update().filter_by(account=account, **{name: target})
    if failure is None:
        connection.execute(change.where(reason.is_not(None)).values(not_failing(name)))
    else:
        first_failure = sa.func.coalesce(since, sa.literal(now, since.type))
        connection.execute(change.values({reason: failure, since: first_failure}))


def not_failing(address_column: str) -> dict[str, None]:
    return {f"{address_column}_failure": None, f"{address_column}_failing_since": None}
