"""15.715(k): the FCC's orders to answer "no channels" to one device or to a whole model."""

from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from wsdb_events.v1 import registry_pb2
from wsdb_registry import tables
from wsdb_runtime import audit, outbox
from wsdb_runtime.clock import Clock, system_clock
from wsdb_runtime.errors import NotFoundError
from wsdb_runtime.events import seal
from wsdb_runtime.store import Store, upsert
from wsdb_runtime.topics import ORDERS, device_key


@dataclass(frozen=True)
class Order:
    fcc_id: str
    serial: str
    """Empty for the whole model."""
    reason: str
    ordered_at: datetime


@dataclass(frozen=True)
class Orders:
    store: Store
    clock: Clock = system_clock

    def add(self, fcc_id: str, serial: str, reason: str) -> Order:
        order = Order(fcc_id.strip().upper(), serial.strip(), reason, self.clock())
        with self.store.write() as connection:
            upsert(connection, tables.orders, [vars(order)])
            self._announce(connection, order.fcc_id, order.serial, is_lifted=False, reason=reason)
        return order

    def lift(self, fcc_id: str, serial: str) -> None:
        with self.store.write() as connection:
            if not connection.execute(
                tables.orders.delete().filter_by(fcc_id=fcc_id.upper(), serial=serial)
            ).rowcount:
                raise NotFoundError("no-such-order", "there is no such order")
            self._announce(connection, fcc_id.upper(), serial, is_lifted=True)

    def all(self) -> list[Order]:
        with self.store.read() as connection:
            return [
                Order(**row)
                for row in connection.execute(
                    sa.select(tables.orders).order_by("ordered_at")
                ).mappings()
            ]

    def _announce(
        self, connection: sa.Connection, fcc_id: str, serial: str, is_lifted: bool, **details: str
    ) -> None:
        key = device_key(fcc_id, serial)
        order = registry_pb2.Order(fcc_id=fcc_id, serial=serial, is_lifted=is_lifted)
        outbox.append(connection, [seal(ORDERS, key, order, self.clock())])
        audit.record(connection, "lift order" if is_lifted else "order no channels", key, **details)
