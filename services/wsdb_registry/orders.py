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
from wsdb_runtime.storage.store import Store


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
    was_in_force: bool
    """It had been given before. The reason and the date are then the first ones."""


@dataclass(frozen=True)
class Orders:
    store: Store
    clock: Clock = system_clock

    def add(self, fcc_id: str, serial: str, reason: str) -> PlacedOrder:
        """An order that reaches nothing stands all the same: the FCC may order ahead of time.

        One that is in force already is left as it is, and the new reason goes in the audit trail.
        """
        order = Order(*_trimmed(fcc_id, serial), reason, self.clock())
        if not any(map(str.isalnum, order.fcc_id)):
            raise InvalidInputError("invalid-input", "an order needs an FCC ID")
        reached = sa.select(sa.func.count()).where(tables.devices.c.fcc_id == order.fcc_id)
        if order.serial:
            reached = reached.where(is_same_serial(tables.devices.c.serial, order.serial))
        with self.store.write() as connection:
            warnings = []
            if earlier := _in_force(connection, order.fcc_id, order.serial):
                order, key = earlier, device_key(earlier.fcc_id, earlier.serial)
                audit.record(connection, "repeat order", key, reason=reason)
                warnings.append(
                    f"it was barred already, by {_dated(earlier)}, which stands as it was"
                )
            else:
                connection.execute(tables.orders.insert().values(vars(order)))
                _announce(connection, order.fcc_id, order.serial, order.ordered_at, reason=reason)
            if order.serial and (on_model := _in_force(connection, order.fcc_id, "")):
                warnings.append(f"its whole model is barred too, by {_dated(on_model)}")
            models = int(is_certified(connection, order.fcc_id))
            devices = connection.scalar(reached) or 0
        return PlacedOrder(
            **vars(order),
            certified_models=models,
            registered_devices=devices,
            warnings=warnings + _warnings(order, models, devices),
            was_in_force=earlier is not None,
        )

    def lift(self, fcc_id: str, serial: str) -> str | None:
        """Lifts the order, however its serial number was spelt. Says what is still barred."""
        (fcc_id, serial), spelt = _trimmed(fcc_id, serial), tables.orders.c.serial
        removal = tables.orders.delete().filter_by(fcc_id=fcc_id).returning(spelt)
        with self.store.write() as connection:
            spellings = connection.scalars(removal.where(is_same_serial(spelt, serial))).all()
            remaining = _still_barred(connection, fcc_id, serial)
            if not spellings:
                but = f", but {remaining}" if remaining else ""
                raise NotFoundError("no-such-order", f"there is no such order{but}")
            for each in spellings:
                _announce(connection, fcc_id, each, self.clock(), is_lifted=True)
        return remaining

    def all(self, offset: int = 0, limit: int | None = None) -> list[Order]:
        query = sa.select(tables.orders).order_by("ordered_at", "fcc_id", "serial")
        with self.store.read() as connection:
            rows = connection.execute(query.offset(offset).limit(limit)).mappings()
            return [Order(**row) for row in rows]


def _in_force(connection: sa.Connection, fcc_id: str, serial: str) -> Order | None:
    query = sa.select(tables.orders).filter_by(fcc_id=fcc_id).order_by("ordered_at")
    query = query.where(is_same_serial(tables.orders.c.serial, serial))
    row = connection.execute(query).mappings().first()
    return Order(**row) if row else None


def _still_barred(connection: sa.Connection, fcc_id: str, serial: str) -> str | None:
    """Says what still bars a device, or the devices of a model, that has no order of its own."""
    if serial:
        on_model = _in_force(connection, fcc_id, "")
        return f"its whole model is still barred, by {_dated(on_model)}" if on_model else None
    own = sa.select(sa.func.count()).select_from(tables.orders).filter_by(fcc_id=fcc_id)
    if not (count := connection.scalar(own)):
        return None
    devices = "1 device of this model is" if count == 1 else f"{count} devices of this model are"
    return f"{devices} still barred by serial number"


def _dated(order: Order) -> str:
    return f"the order of {order.ordered_at:%Y-%m-%d %H:%M} UTC"


def _announce(
    connection: sa.Connection,
    fcc_id: str,
    serial: str,
    now: datetime,
    *,
    is_lifted: bool = False,
    **details: str,
) -> None:
    key, stored = device_key(fcc_id, serial), tables.orders.c
    order = registry_pb2.Order(fcc_id=fcc_id, serial=serial, is_lifted=is_lifted)
    change = OrderChange(
        fcc_id=fcc_id, serial=serial, is_lifted=is_lifted, actor=audit.actor.get(), **details
    )
    records = [seal(ORDER_CHANGES, key, change, now)]
    # A mistyped FCC ID with a slash can share its key with a true order, which must go on holding.
    has_key = sa.exists().where(stored.fcc_id + "/" + stored.serial == key)
    if not (is_lifted and connection.scalar(sa.select(has_key))):
        records.insert(0, seal(ORDERS, key, order, now))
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
