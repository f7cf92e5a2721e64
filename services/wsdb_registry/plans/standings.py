"""Tells the notification service when a notice's terms are cleared, replaced or withdrawn."""

from datetime import datetime

import sqlalchemy as sa

from wsdb_events.v1 import plans_pb2 as pb
from wsdb_registry.plans import records
from wsdb_registry.tables import notices
from wsdb_runtime.clock import Clock
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import NOTICES_DUE
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.store import Store


def announce_standings(connection: sa.Connection, plan_id: str, now: datetime) -> None:
    """Announces each of a plan's notices whose standing or start has changed."""
    plan = records.reload(connection, plan_id)
    starts = {each.number: each.operate_from for each in plan.cleared if plan.usable_dbm(each)}
    since = plan.withdrawn_at or plan.latest.filed_at
    for notice in records.notices_of(connection, plan_id):
        name, start = plan.standing(notice.round), starts.get(notice.round)
        if (name, start) == (notice.announced_standing, notice.announced_start):
            continue
        change = notices.update().filter_by(id=notice.id)
        connection.execute(change.values(announced_standing=name, announced_start=start))
        news = pb.NoticeDue(
            id=notice.id,
            plan_id=plan_id,
            is_cancelled=name != "current" and start is None,
            standing=pb.NoticeStanding(name=name, since=since, operate_from=start),
        )
        outbox.append(connection, [seal(NOTICES_DUE, plan_id, news, now)])


def announce_earlier_standings(store: Store, clock: Clock) -> None:
    """Announces the notices that an earlier release made, which would otherwise look current."""
    unannounced = sa.select(notices.c.plan_id).filter_by(announced_standing=None).distinct()
    with store.read() as connection:
        plan_ids = connection.scalars(unannounced).all()
    for plan_id in plan_ids:
        with store.write() as connection:
            announce_standings(connection, plan_id, clock())
