"""Says what the tables of plans imply for their topic, and what becomes of a lost plan."""

from collections.abc import Collection
from datetime import datetime

import sqlalchemy as sa

from wsdb_events.v1.plans_pb2 import Plan
from wsdb_registry import tables
from wsdb_registry.plans import filing, records
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.publication import Publication, Recovery
from wsdb_runtime.messaging.topics import PLANS

_DEVICE = tables.plans.c["account", "fcc_id", "serial"]


class PlanPublication(Publication[Plan]):
    topic = PLANS
    listing = sa.select(*_DEVICE).distinct()

    def implied(self, connection: sa.Connection, keys: Collection[str]) -> dict[str, Plan]:
        """Gives each device's plan in force, or else the one that was withdrawn last."""
        account, fcc_id, serial = _DEVICE
        key, withdrawn_at = account + "/" + fcc_id + "/" + serial, tables.plans.c.withdrawn_at
        query = sa.select(key, tables.plans.c.id).order_by(withdrawn_at.is_(None), withdrawn_at)
        query = query.where(account.in_({each.partition("/")[0] for each in keys}), key.in_(keys))
        ids: dict[str, str] = dict(connection.execute(query).all())
        plans = records.load_all(connection, list(ids.values()))
        return {key: records.message_of(plans[plan_id]) for key, plan_id in ids.items()}

    def says_the_same(self, published: Event[Plan], implied: Plan) -> bool:
        plan = published.message
        return (plan.is_withdrawn and implied.is_withdrawn) or plan == implied

    def retraction(self, key: str) -> Plan:
        account, fcc_id, serial = [*key.split("/", 2), "", ""][:3]
        return Plan(account=account, fcc_id=fcc_id, serial=serial, is_withdrawn=True)

    def is_retraction(self, message: Plan) -> bool:
        return message.is_withdrawn

    def take_back(self, connection: sa.Connection, recovery: Recovery[Plan]) -> list[str]:
        """Restores lost revisions, but withdraws lost plans: no event holds their contact."""
        withdrawn = []
        for event in recovery.events:
            lost = event.message
            plan = records.plan_in_force(connection, lost.account, lost.fcc_id, lost.serial)
            if plan and plan.id == lost.id and not lost.is_withdrawn:
                _catch_up(connection, plan, lost, recovery.now)
                continue
            if plan:
                filing.withdraw(connection, plan, recovery.now)
            if not lost.is_withdrawn:
                withdrawn.append(event.key)
        return withdrawn


def _catch_up(
    connection: sa.Connection, plan: records.StoredPlan, lost: Plan, now: datetime
) -> None:
    """Files the lost terms under their own number, which their assessment will name."""
    terms = lost.terms.SerializeToString()
    row = {"plan_id": plan.id, "filed_at": now, "terms": terms, "contact": plan.latest.contact}
    for number in range(plan.latest.number + 1, lost.revision + 1):
        connection.execute(tables.plan_revisions.insert().values(**row, revision=number))
