"""All that is known of one device, with its state put into words."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

import shapely
import sqlalchemy as sa
from pydantic import BaseModel, Field

from wsdb_directory.devices import DeviceRecord
from wsdb_directory.directory import Directory
from wsdb_directory.plans import Plan
from wsdb_events.channel_powers import unpack_powers
from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_geo.shapes.shape import geojson_of
from wsdb_history import tables
from wsdb_history.fleet.listing import FleetDevice
from wsdb_history.fleet.reasons import StateReason, state_reasons
from wsdb_history.fleet.refusals import LastRefusal, last_refusal
from wsdb_history.fleet.selection import FleetFilter, Selection
from wsdb_history.grants.current import whole_grant
from wsdb_history.grants.interval_store import decode_intervals
from wsdb_rules.channels import DUPLEX_GAP_CHANNELS
from wsdb_runtime.errors import NotFoundError, shown
from wsdb_runtime.http.geojson import Geometry
from wsdb_runtime.messaging.topics import ANY_ACCOUNT, account_key


class LastAnswer(BaseModel):
    at: datetime
    expires_at: datetime = Field(description="Unless it asks again, it must stop by then")
    data_version: int
    lat: float
    lon: float
    agl_m: float
    uncertainty_m: float
    fence: Geometry | None
    powers_dbm: dict[int, float] = Field(description="What holds throughout its schedule")
    first_powers_dbm: dict[int, float] = Field(
        description="What it may use at first, with any channel that a booking takes later"
    )
    has_spectrum: bool = Field(description="At the start of its schedule")
    duplex_gap_dbm: float | None = Field(description="In 657-663 MHz, at that time")


class DeviceStatus(FleetDevice):
    reasons: list[StateReason] = Field(description="Each state that holds; the first is `state`")
    registration: DeviceRecord | None
    flags: list[str] = Field(description="Why it awaits the administrator's review, if it does")
    plan: Plan | None
    last_answer: LastAnswer | None = Field(description="Null once its whole schedule has ended")
    last_refusal: LastRefusal | None = Field(description="Even if a later poll was answered")
    other_accounts: list[str] = Field(description="Those that use the same serial number")


def find_devices(
    connection: sa.Connection, selection: Selection, account: str | None, fcc_id: str, serial: str
) -> Sequence[sa.Row[Any]]:
    """Returns the device under each account: first that which registered it, then by last poll."""
    every = selection.matching(connection, FleetFilter(account=account))
    fcc_id, serial = fcc_id.strip().upper(), serial.strip()
    query = sa.select(every).filter_by(fcc_id=fcc_id, serial=serial)
    query = query.order_by(every.c.owner_name.is_(None), every.c.last_seen_at.desc().nulls_last())
    if not (found := connection.execute(query).all()):
        whose = "" if account is None else f" of the account {shown(account)}"
        raise NotFoundError(
            "no-such-device",
            f"no {shown(fcc_id)} device{whose} with the serial number {shown(serial, 64)}"
            " is registered, or has polled in the last three months",
        )
    return found


def device_status(
    connection: sa.Connection,
    directory: Directory,
    selection: Selection,
    account: str | None,
    fcc_id: str,
    serial: str,
) -> DeviceStatus:
    """Describes an account's device or, with no account named, the first that is found."""
    device, *others = find_devices(connection, selection, account, fcc_id, serial)
    dossier = directory.dossier(device.account, (device.fcc_id, device.serial), selection.now)
    if dossier.registration:
        dossier.registration.last_seen_at = device.last_seen_at  # the registry's is approximate
    overrun_until = _end_of_overrun(connection, device) if device.is_over_airtime else None
    return DeviceStatus(
        **FleetDevice.model_validate(device).model_dump(),
        reasons=list(state_reasons(selection, device, dossier.plan, overrun_until)),
        registration=dossier.registration,
        flags=dossier.flags,
        plan=dossier.plan,
        last_answer=_last_answer(connection, selection, device),
        last_refusal=last_refusal(connection, device.key),
        other_accounts=[each.account for each in others],
    )


def _end_of_overrun(connection: sa.Connection, device: sa.Row[Any]) -> datetime | None:
    overrun = tables.airtime_overruns.c
    query = sa.select(sa.func.max(overrun.until)).where(
        overrun.fcc_id == device.fcc_id,
        overrun.serial == device.serial,
        overrun.account.in_([device.account, ANY_ACCOUNT]),
    )
    end: datetime | None = connection.scalar(query)
    return end


def _last_answer(
    connection: sa.Connection, selection: Selection, device: sa.Row[Any]
) -> LastAnswer | None:
    """Returns a device's last answer. Of a batch, it is that for the first place."""
    key = account_key(device.account, device.fcc_id, device.serial)
    if not (row := connection.execute(sa.select(tables.current_grants).filter_by(key=key)).first()):
        return None
    grant = whole_grant(connection, row.message, row.intervals) or Grant.FromString(row.message)
    at = datetime.fromtimestamp(row.granted_at_s, UTC)
    first = unpack_powers(decode_intervals(row.intervals)[0].channel_powers)
    gap_dbm = (first[each].peak_dbm for each in DUPLEX_GAP_CHANNELS if each in first)
    steady_dbm = dict(sorted(grant.powers_dbm.items()))
    first_dbm = {channel: each.whole_dbm for channel, each in first.items() if each.whole_dbm}
    return LastAnswer(
        at=at,
        expires_at=at + selection.grant_life(grant.device_class),
        data_version=grant.data_version,
        lat=grant.site.lat,
        lon=grant.site.lon,
        agl_m=grant.agl_m,
        uncertainty_m=grant.uncertainty_m,
        fence=geojson_of(shapely.from_wkb(grant.fence)) if grant.fence else None,
        powers_dbm=steady_dbm,
        first_powers_dbm=first_dbm or steady_dbm,
        has_spectrum=bool(first),
        duplex_gap_dbm=min(gap_dbm, default=None),
    )
