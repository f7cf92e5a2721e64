"""Puts a device's state into words."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import sqlalchemy as sa
from pydantic import BaseModel

from wsdb_directory.directory import Restrictions
from wsdb_directory.plans import Plan
from wsdb_history.fleet.selection import Selection
from wsdb_history.fleet.states import DeviceState, Withheld
from wsdb_runtime.errors import listed

_CLOSED = {
    Withheld.CLOSED: "at its last poll, no channel that it can use was open where it is",
    Withheld.CLOSED_BUT_DUPLEX_GAP: (
        "at its last poll, no TV channel that it can use was open where it is."
        " It was given only the duplex gap, 657-663 MHz"
    ),
}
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


def state_reasons(
    selection: Selection,
    device: sa.Row[Any],
    plan: Plan | None = None,
    overrun_until: datetime | None = None,
) -> Iterator[StateReason]:
    """Yields the reason for each state that holds, in their order. A plan makes one more exact."""
    if device.state == DeviceState.BARRED:
        yield from _bars(selection.restrictions, device)
    yield from _other_reasons(selection, device, plan, overrun_until)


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
    selection: Selection, device: sa.Row[Any], plan: Plan | None, overrun_until: datetime | None
) -> Iterator[StateReason]:
    rules = selection.rules
    if device.is_refused:
        yield StateReason(
            state=DeviceState.REFUSED,
            rule=None,
            text=f"its last poll was refused with PAWS error {device.code}: {device.message}",
        )
    if device.is_over_airtime:
        yield StateReason(
            state=DeviceState.OVER_AIRTIME,
            rule="15.709(b)(4)",
            text=f"it has used over {rules.narrowband.airtime_s} s of airtime in an hour,"
            " and is refused the spectrum in which it did so",
            until=overrun_until,
        )
    if device.is_waiting:
        yield StateReason(
            state=DeviceState.WAITING_ON_NOTICE,
            rule="15.709(g)(1)(ii)",
            text=f"it is above {rules.height.haat_m:g} m HAAT, and {_what_it_awaits(plan)}",
            until=plan.operate_from if plan and plan.status == "waiting" else None,
        )
    if device.last_seen_at is None and not device.is_refused:
        text = "it is registered, but has not asked for channels"
        yield StateReason(state=DeviceState.NEVER_POLLED, rule=None, text=text)
    if device.is_silent:
        yield StateReason(
            state=DeviceState.SILENT,
            rule="15.711(h)",
            text="its last answer has run out, so it may not transmit until it gets another",
            since=device.last_seen_at + selection.grant_life(device.device_class),
        )
    if closed := _CLOSED.get(device.withheld):
        yield StateReason(state=DeviceState.NO_CHANNELS, rule=None, text=closed)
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
    return "it needs a plan that has cleared, so that broadcasters are told"
