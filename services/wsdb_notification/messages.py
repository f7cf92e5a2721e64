"""The words of each kind of message. Users' text goes only into plain text and JSON values."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from wsdb_events.v1.airtime_pb2 import Violation
from wsdb_events.v1.spectrum_pb2 import ChangedGrant, LossPeriod
from wsdb_runtime.errors import listed


@dataclass(frozen=True)
class Message:
    id: str
    """The same event always gives the same id, so that it is told once."""
    type: str
    subject: str
    text: str
    data: dict[str, Any]


def station_change_message(version: int, changes: list[dict[str, Any]]) -> Message:
    """Each change has a `callsign`, and its contours `before` and `after`."""
    changes = [each | {"summary": _change_in_words(**each)} for each in changes]
    subject = f"The protection of {listed([each['callsign'] for each in changes])} has changed"
    lines = [f"Data version {version} changes what white space devices are kept from.", ""]
    lines += (each["summary"] for each in changes)
    lines += ("", "If this is wrong, report it from the station's page in the console.")
    data = {"data_version": version, "stations": changes}
    return Message(id_of(data), "station.changed", subject, "\n".join(lines), data)


def _change_in_words(
    callsign: str, before: list[dict[str, Any]], after: list[dict[str, Any]], **_: object
) -> str:
    had, has = (
        " and ".join(map(str, sorted({each["channel"] for each in contours})))
        for contours in (before, after)
    )
    was, is_now = (
        listed([f"{each['area_km2']:,}" for each in contours]) for contours in (before, after)
    )
    if not after:
        return f"{callsign} is no longer protected on channel {had}."
    if not before:
        return f"{callsign} is protected again, on channel {has}, over {is_now} km²."
    what = (
        f"has a new contour on channel {has}"
        if had == has
        else f"moves from channel {had} to {has}"
    )
    covers = "still covers" if was == is_now else f"covered {was} km², and now covers"
    return f"{callsign} {what}. It {covers} {is_now} km²."


def id_of(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:24]


def changed_grant_message(change: ChangedGrant) -> Message:
    lines = [
        f"  Channel {loss.channel}: {loss.granted_dbm:g} dBm is"
        f" {f'cut to {loss.remaining_dbm:g} dBm' if loss.remaining_dbm else 'gone'}"
        f"{','.join(map(_period_in_words, loss.periods))} ({loss.reason})"
        for loss in change.losses
    ]
    losses = [
        {
            "channel": loss.channel,
            "granted_dbm": loss.granted_dbm,
            "remaining_dbm": loss.remaining_dbm or None,
            "reason": loss.reason,
            **_loss_times(loss.periods),
        }
        for loss in change.losses
    ]
    subject = f"{change.fcc_id} {change.serial} loses spectrum"
    if starts_s := [each.from_s for loss in change.losses for each in loss.periods]:
        subject += f" from {_time_in_words(min(starts_s))}"
    text = "\n".join([f"{subject} under data version {change.data_version}.", "", *lines])
    data = {"fcc_id": change.fcc_id, "serial": change.serial, "data_version": change.data_version}
    return Message(change.id, "device.grant_changed", subject, text, data | {"losses": losses})


def _loss_times(periods: Sequence[LossPeriod]) -> dict[str, Any]:
    """Gives each period, and the start of the first and the end of the last."""
    spans = [{"from": _iso_time(e.from_s), "until": _iso_time(e.until_s)} for e in periods]
    start, end = (spans[0]["from"], spans[-1]["until"]) if spans else (None, None)
    return {"from": start, "until": end, "periods": spans}


def _period_in_words(period: LossPeriod) -> str:
    end = f" until {_time_in_words(period.until_s)}" if period.until_s else ", with no end known"
    return f" from {_time_in_words(period.from_s)}{end}"


def _time_in_words(time_s: int) -> str:
    return f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%d %H:%M} UTC"


def _iso_time(time_s: int) -> str | None:
    return f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%dT%H:%M:%S}Z" if time_s else None


def violation_message(violation: Violation) -> Message:
    who, used_s = violation.transmitter, violation.peak_ms / 1000
    start, end = (
        datetime.fromtimestamp(ms / 1000, UTC).isoformat(timespec="seconds")
        for ms in (violation.start_ms, violation.end_ms)
    )
    subject = f"{who.fcc_id} {who.serial} broke its duty cycle"
    band = f"{violation.start_hz / 1e6:g}-{violation.stop_hz / 1e6:g} MHz"
    where = f" in {band}" if violation.stop_hz else ""
    text = (
        f"{subject} at {start}, with {used_s:g} s on the air{where} in one hour"
        " (47 CFR 15.709(b)(4)).\n"
        f"If it stays silent, it is back within its budget at {end}."
        f" It gets no grant{where} before then."
    )
    data = {
        "fcc_id": who.fcc_id,
        "serial": who.serial,
        "start": start,
        "end": end,
        "peak_s": used_s,
        "start_hz": violation.start_hz or None,
        "stop_hz": violation.stop_hz or None,
    }
    return Message(violation.id, "device.duty_cycle_violated", subject, text, data)
