"""The devices from which each registration has taken channels or power."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import sqlalchemy as sa

from wsdb_events.v1.spectrum_pb2 import ChangedGrant
from wsdb_ingestion.catalogue import Catalogue
from wsdb_ingestion.kinds.microphones import Microphones
from wsdb_ingestion.records import REGISTERED
from wsdb_ingestion.registrations.device_sites import other_accounts_devices
from wsdb_ingestion.registrations.flags import add_flag
from wsdb_ingestion.tables import cut_offs, registrations
from wsdb_ingestion.times.schedules import Window
from wsdb_rules.channels import TV_CHANNELS
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.storage.store import upsert

MANY_DEVICES = 50
MOST_FORESEEN = 500


@dataclass(frozen=True)
class CutOff:
    """The last loss that one registration caused one device."""

    registration_id: str
    account: str
    """The account that owns the device."""
    fcc_id: str
    serial: str
    lost_channels: list[int]
    reduced_channels: list[int]
    """The channels that the device may still use, but at a lower power."""
    has_no_channel_left: bool
    is_foreseen: bool
    """It comes from where the device stands, because the booking starts after any grant ends."""
    data_version: int
    found_at: datetime


def cut_offs_in(events: Iterable[Event[ChangedGrant]]) -> list[CutOff]:
    found = {}
    for event in events:
        change = event.message
        for entity_id in {each for loss in change.losses for each in loss.entity_ids}:
            source, _, registration_id = entity_id.partition("/")
            if source == REGISTERED:
                losses = [loss for loss in change.losses if entity_id in loss.entity_ids]
                lost = [loss.channel for loss in losses if not loss.remaining_dbm]
                key = registration_id, change.account, change.fcc_id, change.serial
                found[key] = CutOff(
                    *key,
                    lost_channels=lost,
                    reduced_channels=[loss.channel for loss in losses if loss.remaining_dbm],
                    has_no_channel_left=bool(lost) and change.has_no_tv_channel_left,
                    is_foreseen=False,
                    data_version=change.data_version,
                    found_at=event.time,
                )
    return list(found.values())


def record_cut_offs(connection: sa.Connection, found: Sequence[CutOff]) -> None:
    """Those of a registration that has been cancelled since are of no more use."""
    query = sa.select(registrations.c.id, registrations.c.account)
    ids = {each.registration_id for each in found}
    for registration_id, account in connection.execute(
        query.where(registrations.c.id.in_(ids))
    ).all():
        rows = [vars(each) for each in found if each.registration_id == registration_id]
        upsert(connection, cut_offs, rows)
        for reason in harm_flags(connection, registration_id, account):
            add_flag(connection, registration_id, reason)


def foresee_cut_offs(
    connection: sa.Connection,
    rules: RuleSet,
    registration_id: str,
    account: str,
    form: Microphones,
    windows: Sequence[Window],
    now: datetime,
) -> None:
    """A booking that starts after every grant has ended changes none, so no event names its
    victims. By 15.712(f), they include every fixed device within the separation distance.
    """
    own = cut_offs.c.registration_id == registration_id
    connection.execute(cut_offs.delete().where(own, cut_offs.c.is_foreseen))
    starts_at = next(start for start, end in windows if end > now)
    if starts_at < now + timedelta(seconds=rules.recheck.schedule_s):
        return
    sites, channels = [each.position for each in form.points], form.channel_numbers
    near = other_accounts_devices(
        connection, account, sites, rules.microphone.fixed_km, MOST_FORESEEN
    )
    latest, rows = Catalogue(connection).latest(), []
    for device, holder in near.items():
        fcc_id, _, serial = device.partition("/")
        cut_off = CutOff(
            registration_id,
            holder,
            fcc_id,
            serial,
            lost_channels=channels,
            reduced_channels=[],
            has_no_channel_left=set(TV_CHANNELS) <= set(channels),
            is_foreseen=True,
            data_version=latest.number if latest else 0,
            found_at=now,
        )
        rows.append(vars(cut_off))
    upsert(connection, cut_offs, rows)


def harm_flags(connection: sa.Connection, registration_id: str, account: str) -> list[str]:
    """Flags harm to others' devices, in fixed words so that one more does not undo a review."""
    others = sa.select(cut_offs.c.serial).filter_by(registration_id=registration_id)
    others = others.where(cut_offs.c.account != account)
    flags = []
    if connection.execute(others.filter_by(has_no_channel_left=True).limit(1)).first():
        flags.append("it has left a device of another account with no TV channel")
    if connection.execute(others.offset(MANY_DEVICES - 1).limit(1)).first():
        flags.append(f"it has cut into the grants of {MANY_DEVICES} or more of others' devices")
    return flags


def list_cut_offs(
    connection: sa.Connection, registration_id: str, offset: int, limit: int
) -> list[CutOff]:
    query = sa.select(cut_offs).filter_by(registration_id=registration_id)
    query = query.order_by(*cut_offs.primary_key).offset(offset).limit(limit)
    return [CutOff(**row) for row in connection.execute(query).mappings()]
