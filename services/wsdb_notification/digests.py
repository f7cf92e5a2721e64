"""The weekly digest of the devices that are new near a broadcaster's stations."""

from datetime import UTC, datetime, timedelta
from functools import partial
from typing import Any

import sqlalchemy as sa

from wsdb_events.v1.history_pb2 import NewDevice, StationDigest, StationWeek
from wsdb_notification import delivery_queue, tables
from wsdb_notification.messages import Message, id_of
from wsdb_runtime.errors import listed

STALE_AFTER = timedelta(days=7)  # when the next is due, so that a replay sends no old ones


def send_digest(connection: sa.Connection, digest: StationDigest, now: datetime) -> None:
    """Each of the account's subscriptions gets the part about its own approved stations."""
    if now - datetime.fromtimestamp(digest.to_s, UTC) > STALE_AFTER:
        return
    weeks = {each.station.facility_id or each.station.callsign: each for each in digest.stations}
    own = tables.subscriptions.c
    claims = tables.APPROVED_CLAIMS.where(own.account == digest.account, own.wants_digest)
    news = [
        (claim, _described(week))
        for claim in connection.execute(claims).all()
        if (week := weeks.get(claim.facility_id or claim.station))
    ]
    delivery_queue.of_stations(connection, news, partial(_message, digest), now)


def _described(week: StationWeek) -> dict[str, Any]:
    counts = (
        (week.new_fixed_devices, "new fixed device{}"),
        (week.new_cells, "new area{} with portable or mobile devices"),
    )
    new = " and ".join(f"{n:,} {noun.format('s' * (n > 1))}" for n, noun in counts if n)
    names = NewDevice.DESCRIPTOR.fields_by_name
    return {
        "summary": new or f"not looked up, since {week.refusal}",
        "new_fixed_devices": week.new_fixed_devices,
        "new_cells": week.new_cells,
        "nearest": [{name: getattr(each, name) for name in names} for each in week.nearest],
    }


def _message(digest: StationDigest, stations: list[dict[str, Any]]) -> Message:
    start, end = (datetime.fromtimestamp(each, UTC) for each in (digest.from_s, digest.to_s))
    callsigns = [each["callsign"] for each in stations]
    lines = [
        f"These white space devices were granted your channel, or one next to it, in the week from"
        f" {start:%Y-%m-%d} (UTC) and not in the week before. A grant does not show that a device"
        " was on the air."
    ]
    for each in stations:
        lines += ("", f"{each['callsign']}: {each['summary']}", *map(_line, each["nearest"]))
        if more := each["new_fixed_devices"] + each["new_cells"] - len(each["nearest"]):
            lines.append(f"  and {more:,} further away")
    if digest.has_gaps:
        lines += ("", "The history of those weeks has gaps, so some may be missing, or not be new.")
    lines += ("", "The console's Interference page lists every device near a station.")
    data = {"from": start.isoformat(), "to": end.isoformat(), "has_gaps": digest.has_gaps}
    return Message(
        id_of((digest.account, digest.to_s, callsigns)),
        "station.digest",
        f"New white space devices near {listed(callsigns)}",
        "\n".join(lines),
        data | {"stations": stations},
    )


def _line(device: dict[str, Any]) -> str:
    who = "{fcc_id} {serial} at" if device["fcc_id"] else "{count} portable or mobile near"
    where = "  {distance_km:.1f} km from the contour: " + who + " {lat:.4f}, {lon:.4f},"
    return (where + " channel {channel} ({relation}) at {max_eirp_dbm:g} dBm").format(**device)
