"""Answers the other services' calls from the registry's tables. `Directory` describes each."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import Any

import sqlalchemy as sa

from wsdb_directory.devices import DeviceRecord
from wsdb_directory.directory import (
    Dossier,
    KeyStanding,
    Name,
    OrderInForce,
    Registration,
    Restrictions,
)
from wsdb_registry import tables
from wsdb_registry.accounts import enrolled_keys
from wsdb_registry.accounts.keys import Keys
from wsdb_registry.certified.models import certified_fcc_ids
from wsdb_registry.devices.registrations import (
    Devices,
    device_row,
    forget_unregistered,
    rows_named,
)
from wsdb_registry.plans.records import plan_in_force
from wsdb_registry.plans.views import plan_view
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.access import audit
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.messaging.topics import account_key, device_key
from wsdb_runtime.settings import MOST_BOUND_KEYS
from wsdb_runtime.storage.store import ROWS_IN_A_STATEMENT, Store


@dataclass(frozen=True)
class StoredDirectory:
    store: Store
    rules: RuleSet
    most_bound_keys: int = MOST_BOUND_KEYS

    @cached_property
    def _keys(self) -> Keys:
        return Keys(self.store, most_bound_keys=self.most_bound_keys)

    def registrations(self, names: Sequence[Name]) -> list[Registration]:
        found, step = [], ROWS_IN_A_STATEMENT
        with self.store.read() as connection:
            for start in range(0, len(names), step):
                found += rows_named(connection, tables.devices, names[start : start + step])
        return _registrations(found)

    def registrations_after(self, name: Name, most: int) -> list[Registration]:
        key = tables.devices.primary_key
        query = tables.devices.select().where(sa.tuple_(*key) > name).order_by(*key).limit(most)
        with self.store.read() as connection:
            return _registrations(connection.execute(query).mappings())

    def restrictions(self, account: str | None, now: datetime) -> Restrictions:
        order, state = tables.orders.c, tables.account_states.c
        plan, revision = tables.plans.c, tables.plan_revisions.c
        orders = sa.select(tables.orders).order_by(order.ordered_at)
        suspended = sa.select(state.account, state.reason).where(state.reason.is_not(None))
        plans = sa.select(*plan["account", "fcc_id", "serial"]).where(plan.withdrawn_at.is_(None))
        if account is not None:
            plans = plans.filter_by(account=account)
        cleared = plans.add_columns(revision.operate_from).order_by(revision.operate_from)
        cleared = cleared.where(revision.plan_id == plan.id, revision.operate_from <= now)
        with self.store.read() as connection:
            giving_notice = connection.execute(plans.where(plan["round"].is_not(None))).all()
            in_force = connection.execute(orders).all()
            return Restrictions(
                orders=[OrderInForce(e.fcc_id, e.serial, e.ordered_at) for e in in_force],
                order_reasons={device_key(e.fcc_id, e.serial): e.reason for e in in_force},
                suspension_reasons=dict(connection.execute(suspended).all()),
                certified_fcc_ids=list(certified_fcc_ids(connection)),
                giving_notice=[account_key(*each) for each in giving_notice],
                cleared_at_s={
                    account_key(*device): int(at.timestamp())
                    for *device, at in connection.execute(cleared)
                },
            )

    def dossier(self, account: str, name: Name, now: datetime) -> Dossier:
        flagged = {"account": account, "fcc_id": name[0], "serial": name[1], "is_flagged": True}
        flags = [
            sa.select(table.c.flags).filter_by(**flagged)
            for table in (tables.devices, tables.unregistered_devices)
        ]
        with self.store.read() as connection:
            row, plan = device_row(connection, *name), plan_in_force(connection, account, *name)
            return Dossier(
                registration=DeviceRecord(**row) if row and row["account"] == account else None,
                flags=[flag for query in flags for flag in connection.scalar(query) or ()],
                plan=plan_view(connection, plan, now) if plan else None,
            )

    def remove(self, account: str, name: Name, actor: str) -> None:
        audit.actor.set(actor)
        with self.store.write() as connection:
            if (row := device_row(connection, *name)) and row["account"] == account:
                Devices(self.store, self.rules).remove(connection, row, "asked for")
            else:
                forget_unregistered(connection, account, *name)
                audit.record(connection, "forget device", device_key(*name), account=account)

    def audit(self, entry: audit.NewEntry) -> None:
        with self.store.write() as connection:
            audit.record_all(connection, [entry])

    def held_keys(self, account: str, names: Sequence[Name]) -> list[tuple[Name, KeyStanding]]:
        return list(enrolled_keys.held_keys(self._keys, account, names).items())

    def make_keys(
        self,
        caller: Principal,
        actor: str,
        names: Sequence[Name],
        label: str,
        replaces_unused: bool,
    ) -> list[tuple[str, str]]:
        audit.actor.set(actor)
        return enrolled_keys.make_keys(self._keys, caller, names, label, replaces_unused)

    def finish_keys(self, account: str, label: str, count: int) -> bool:
        return enrolled_keys.finish_keys(self._keys, account, label, count)


def _registrations(rows: Iterable[Mapping[Any, Any]]) -> list[Registration]:
    return [
        Registration(
            row["fcc_id"],
            row["serial"],
            row["account"],
            row["lat"],
            row["lon"],
            row["agl_m"],
            row["haat_m"],
            row["owner_name"],
            int(row["registered_at"].timestamp()),
            row["contact"]["phone"],
            row["contact"]["email"],
        )
        for row in rows
    ]
