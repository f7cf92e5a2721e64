"""All that is known of one device, with its state put into words."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

import shapely
import sqlalchemy as sa
from pydantic import BaseModel, Field

from wsdb_directory.devices import DeviceRecord
from wsdb_directory.directory import Directory, Restrictions
from wsdb_directory.plans import Plan
from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_geo.shapes.shape import geojson_of
from wsdb_history import tables
from wsdb_history.fleet.listing import FleetDevice
from wsdb_history.fleet.selection import FleetFilter, Selection
from wsdb_history.fleet.states import DeviceState, Withheld
from wsdb_history.grants.current import whole_grant
from wsdb_history.grants.interval_store import decode_intervals
from wsdb_runtime.errors import NotFoundError, listed, shown
from wsdb_runtime.http.geojson import Geometry
from wsdb_runtime.messaging.topics import ANY_ACCOUNT, account_key

_ENDED = {
    Withheld.ORDER: "an order that has since been lifted",
    Withheld.AIRTIME: "airtime that has since come back within the limit",
    Withheld.NOTICE: "a period of notice that has since ended",
}


class StateReason(BaseModel):
    state: DeviceState
    rule: str | None
    text: str
    since: datetime | None = None
    until: datetime | None = None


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
    has_spectrum: bool = Field(description="At the start of its schedule")


class DeviceStatus(FleetDevice):
    reasons: list[StateReason] = Field(description="Each state that holds; the first is `state`")
    registration: DeviceRecord | None
    flags: list[str] = Field(description="Why it awaits the administrator's review, if it does")
    plan: Plan | None
    last_answer: LastAnswer | None = Field(description="Null once its whole schedule has ended")
    other_accounts: list[str] = Field(description="Those that use the same serial number")


def find_devices(
    connection: sa.Connection, selection: Selection, account: str | None, fcc_id: str, serial: str
) -> Sequence[sa.Row[Any]]:
    """Returns the device under each account: first that which registered it, then by last poll."""
    every = selection.matching(connection, FleetFilter(account=account))
    fcc_id, serial = fcc_id.strip().upper(), serial.strip()
    query = sa.select(every).filter_by(fcc_id=fcc_id, serial=serial)
    query = query.order_by(every.c.owner_name.is_(None), every.c.last_seen_at.desc())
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
    return DeviceStatus(
        **FleetDevice.model_validate(device).model_dump(),
        reasons=[
            *_bars(selection.restrictions, device),
            *_other_reasons(connection, selection, device, dossier.plan),
        ],
        registration=dossier.registration,
        flags=dossier.flags,
        plan=dossier.plan,
        last_answer=_last_answer(connection, selection, device),
        other_accounts=[each.account for each in others],
    )


def _bars(restrictions: Restrictions, device: sa.Row[Any]) -> Iterator[StateReason]:
    """Yields what bars a device. An order's own reason is for the administrator alone."""

    def barred(rule: str | None, text: str, since: datetime | None = None) -> StateReason:
        return StateReason(state=DeviceState.BARRED, rule=rule, text=text, since=since)

    for order in (e for e in restrictions.orders if e.covers(device.fcc_id, device.serial)):
        whom = "this device" if order.serial else "every device of this model"
        yield barred("15.715(k)", f"the FCC has ordered no channels for {whom}", order.ordered_at)
    if device.withheld == Withheld.MASTER_ORDER:
        yield barred("15.715(k)", "at its last poll, its master was under an order of the FCC")
    if device.is_suspended:
        reason = restrictions.suspension_reasons[device.account]
        yield barred(None, f"its account is suspended: {reason}")
    if device.is_uncertified:
        yield barred("15.713(a)(1)", "its FCC ID is no longer on the list of certified devices")


def _other_reasons(
    connection: sa.Connection, selection: Selection, device: sa.Row[Any], plan: Plan | None
) -> Iterator[StateReason]:
    rules = selection.rules
    if device.is_over_airtime:
        yield StateReason(
            state=DeviceState.OVER_AIRTIME,
            rule="15.709(b)(4)",
            text=f"it has used over {rules.narrowband.airtime_s} s of airtime in an hour,"
            " and is refused the spectrum in which it did so",
            until=_end_of_overrun(connection, device),
        )
    if device.is_waiting:
        yield StateReason(
            state=DeviceState.WAITING_ON_NOTICE,
            rule="15.709(g)(1)(ii)",
            text=f"it is above {rules.height.haat_m:g} m HAAT, and {_what_it_awaits(plan)}",
            until=plan.operate_from if plan and plan.status == "waiting" else None,
        )
    if device.last_seen_at is None:
        text = "it is registered, but has not asked for channels"
        yield StateReason(state=DeviceState.NEVER_POLLED, rule=None, text=text)
    if device.is_silent:
        yield StateReason(
            state=DeviceState.SILENT,
            rule="15.711(h)",
            text="its last answer has run out, so it may not transmit until it asks again",
            since=device.last_seen_at + selection.grant_life(device.device_class),
        )
    if device.withheld == Withheld.CLOSED:
        text = "at its last poll, no channel that it can use was open where it is"
        yield StateReason(state=DeviceState.NO_CHANNELS, rule=None, text=text)
    if device.state == DeviceState.SERVED:
        text = "it polls on time, and is given channels"
        if ended := _ENDED.get(device.withheld):
            text = f"nothing withholds its channels now. Its last answer had none, for {ended}"
        yield StateReason(state=DeviceState.SERVED, rule=None, text=text)


def _what_it_awaits(plan: Plan | None) -> str:
    match plan.status if plan else None:
        case "assessing":
            return "its plan is being assessed"
        case "notifying" if plan:
            return f"notice has yet to be given to {listed(plan.still_to_tell, 10)}"
        case "waiting":
            return "the period of notice to broadcasters is running"
        case "refused" if plan:
            return f"its plan was refused: {plan.terms.refusal}"
        case "cleared" | "no-notice-needed":
            return "its plan does not cover its place, height and uncertainty, or any open channel"
    return "it needs a plan, so that broadcasters are told"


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
    return LastAnswer(
        at=at,
        expires_at=at + selection.grant_life(grant.device_class),
        data_version=grant.data_version,
        lat=grant.site.lat,
        lon=grant.site.lon,
        agl_m=grant.agl_m,
        uncertainty_m=grant.uncertainty_m,
        fence=geojson_of(shapely.from_wkb(grant.fence)) if grant.fence else None,
        powers_dbm=dict(sorted(grant.powers_dbm.items())),
        has_spectrum=bool(decode_intervals(row.intervals)[0].channel_powers),
    )
