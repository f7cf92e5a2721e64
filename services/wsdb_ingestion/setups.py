"""The record of which rules and terrain answers rested on, and since when."""

from datetime import datetime
from typing import Any

import sqlalchemy as sa

from wsdb_events.v1.protection_pb2 import Setup
from wsdb_ingestion.tables import setups
from wsdb_runtime.storage.store import upsert


def note_setup(connection: sa.Connection, setup: Setup, since: datetime, is_served: bool) -> None:
    """Records a server's setup, or an import's while no server has ever run.

    A command can have other settings than the server beside it, and devices hear from the server.
    """
    last, content = setup_at(connection, since), setup.SerializeToString(deterministic=True)
    if last and (
        last.is_served > is_served or (last.is_served, last.setup) == (is_served, content)
    ):
        return
    upsert(connection, setups, [{"since": since, "is_served": is_served, "setup": content}])


def setup_at(connection: sa.Connection, at: datetime) -> sa.Row[Any] | None:
    query = sa.select(setups).where(setups.c.since <= at).order_by(setups.c.since.desc())
    return connection.execute(query.limit(1)).first()
