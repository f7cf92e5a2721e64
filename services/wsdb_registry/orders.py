"""15.715(k): the FCC's orders to answer "no channels" to one device or to a whole model."""

from dataclasses import dataclass
from datetime import datetime

import sqlalchemy as sa

from wsdb_directory.search import is_same_serial
from wsdb_events.v1 import registry_pb2
from wsdb_events.v1.history_pb2 import OrderChange
from wsdb_registry import tables
from wsdb_registry.certified.models import is_certified
from wsdb_runtime.access import audit
from wsdb_runtime.clock import Clock, system_clock
from wsdb_runtime.errors import InvalidInputError, NotFoundError, shown
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import ORDER_CHANGES, ORDERS, device_key
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.store import Store, upsert


@dataclass(frozen=True)
class Order:
    fcc_id: str
    serial: str
    """Empty for the whole model."""
    reason: str
    ordered_at: datetime


@dataclass(frozen=True)
class PlacedOrder(Order):
    """An order, with what it reached when it was placed."""

    certified_models: int
    registered_devices: int
    """Only fixed devices register, so portable and mobile ones are not counted."""
    warnings: list[str]


@dataclass(frozen=True)
class Orders:
    store: Store
    clock: Clock = system_clock

    def add(self, fcc_id: str, serial: str, reason: str) -> PlacedOrder:
        """An order that reaches nothing stands all the same: the FCC may order ahead of time."""
        order = Order(*_trimmed(fcc_id, serial), reason, self.clock())
        if not order.fcc_id:
            raise InvalidInputError("invalid-input", "an order needs an FCC ID")
        reached = sa.select(sa.func.count()).where(tables.devices.c.fcc_id == order.fcc_id)
        if order.serial:
            reached = reached.where(is_same_serial(tables.devices.c.serial, order.serial))
        with self.store.write() as connection:
            upsert(connection, tables.orders, [vars(order)])
            self._announce(connection, order.fcc_id, order.serial, is_lifted=False, reason=reason)
            models = int(is_certified(connection, order.fcc_id))
            devices = connection.scalar(reached) or 0
        return PlacedOrder(
            **vars(order),
            certified_models=models,
            registered_devices=devices,
            warnings=_warnings(order, models, devices),
        )

    def lift(self, fcc_id: str, serial: str) -> None:
        """Lifts the order, however its serial number was spelt."""
        (fcc_id, serial), spelt = _trimmed(fcc_id, serial), tables.orders.c.serial
        removal = tables.orders.delete().filter_by(fcc_id=fcc_id).returning(spelt)
        with self.store.write() as connection:
            spellings = connection.scalars(removal.where(is_same_serial(spelt, serial))).all()
            if not spellings:
                raise NotFoundError("no-such-order", "there is no such order")
            for each in spellings:
                self._announce(connection, fcc_id, each, is_lifted=True)

    def all(self, offset: int = 0, limit: int | None = None) -> list[Order]:
        query = sa.select(tables.orders).order_by("ordered_at", "fcc_id", "serial")
        with self.store.read() as connection:
            rows = connection.execute(query.offset(offset).limit(limit)).mappings()
            return [Order(**row) for row in rows]

    def _announce(
        self, connection: sa.Connection, fcc_id: str, serial: str, is_lifted: bool, **details: str
    ) -> None:
        key, now = device_key(fcc_id, serial), self.clock()
        order = registry_pb2.Order(fcc_id=fcc_id, serial=serial, is_lifted=is_lifted)
        change = OrderChange(
            fcc_id=fcc_id, serial=serial, is_lifted=is_lifted, actor=audit.actor.get(), **details
        )
        records = seal(ORDERS, key, order, now), seal(ORDER_CHANGES, key, change, now)
        outbox.append(connection, records)
        audit.record(connection, "lift order" if is_lifted else "order no channels", key, **details)


def _trimmed(fcc_id: str, serial: str) -> tuple[str, str]:
    return fcc_id.strip().upper(), serial.strip()


def _warnings(order: Order, models: int, devices: int) -> list[str]:
    if not models:
        return [f"no certified model has the FCC ID {shown(order.fcc_id)}. Is it mistyped?"]
    if not devices:
        serial = f" with the serial number {shown(order.serial)}" if order.serial else ""
        return [
            f"no fixed {order.fcc_id} device{serial} is registered. The order still holds for"
            " portable and mobile devices, and for any that registers later."
        ]
    return []
