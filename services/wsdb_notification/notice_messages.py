"""The words of a notice of a high site, and of the messages that follow from one."""

from datetime import UTC, datetime
from typing import Any

import shapely

from wsdb_events.v1.plans_pb2 import Inquiry, NoticeDue, NoticeStanding
from wsdb_geo.shapes.shape import geojson_of
from wsdb_notification.messages import Message, id_of

NOTICE_TYPE = "notice.high_site"
SITE_FIELDS = "fcc_id", "serial", "lat", "lon"

# By a notice's new standing: the message's type, what happened, and what follows from it.
_CHANGES = {
    "withdrawn": ("notice.withdrawn", "withdrawn", "The device gets no channel under it."),
    "replaced": (
        "notice.replaced",
        "replaced",
        "The plan has new terms. You have a separate notice of them if they affect your station.",
    ),
    "current": ("notice.reinstated", "reinstated", "The plan has gone back to these terms."),
}


def notice_message(notice: NoticeDue) -> Message:
    terms, station, contact = notice.terms, notice.station, notice.contact
    powers_dbm, fence = sorted(terms.powers_dbm.items()), shapely.from_wkb(terms.fence or None)
    start = notice.earliest_start.ToDatetime(UTC) if notice.HasField("earliest_start") else None
    kind = []
    if fence:
        west, south, east, north = fence.bounds
        kind = [
            f"It is mobile, within {south:.5f} to {north:.5f} N and {west:.5f} to {east:.5f} E."
        ]
    elif terms.is_narrowband:
        kind = ["It is narrowband. Each power below is that of all a channel's slots together."]
    lines = [
        f"To the licensee of {station.callsign}, channel {station.channel}:",
        "",
        "This is written notice under 47 CFR 15.709(g)(1)(ii) of a white space device planned",
        "more than 250 m above average terrain, near your protected contour. It may begin to",
        "operate four days after every affected station has been told.",
        *([f"That will be no sooner than {_in_words(start)}."] if start else []),
        "",
        f"Coordinates (NAD 83): {terms.site.lat:.6f}, {terms.site.lon:.6f}",
        *kind,
        f"Antenna: {terms.agl_m:g} m above ground, {notice.haat_m:.1f} m above average terrain",
        f"Device: FCC ID {notice.fcc_id}, serial number {notice.serial}",
        "Channels, with the highest EIRP on each:",
        *(f"  {channel}: {dbm:g} dBm" for channel, dbm in powers_dbm),
        "",
        f"Contact: {contact.name}",
        *(f"  {each}" for each in (contact.address, contact.phone, contact.email)),
        "",
        "You may ask the contact for the times of operation, and must be told them.",
        f"Notice {notice.id}",
    ]
    data = {
        "notice_id": notice.id,
        "plan_id": notice.plan_id,
        "callsign": station.callsign,
        "channel": station.channel,
        "fcc_id": notice.fcc_id,
        "serial": notice.serial,
        "lat": terms.site.lat,
        "lon": terms.site.lon,
        "fence": geojson_of(fence) if fence else None,
        "is_narrowband": terms.is_narrowband,
        "height_m": terms.agl_m,
        "haat_m": round(notice.haat_m, 1),
        "powers_dbm": {str(channel): dbm for channel, dbm in powers_dbm},
        "contact": {name: getattr(contact, name) for name in ("name", "address", "phone", "email")},
        "earliest_start": start and start.isoformat(timespec="seconds"),
        "standing": "current",
        "standing_since": None,
        "operate_from": None,
    }
    subject = f"Notice to {station.callsign} of a planned white space site"
    return Message(notice.id, NOTICE_TYPE, subject, "\n".join(lines), data)


def standing_data(standing: NoticeStanding) -> dict[str, str | None]:
    """The part of a notice's data that changes as its plan does."""
    start = standing.operate_from.ToDatetime(UTC) if standing.HasField("operate_from") else None
    return {
        "standing": standing.name,
        "standing_since": standing.since.ToDatetime(UTC).isoformat(),
        "operate_from": start.isoformat() if start else None,
    }


def standing_message(notice: dict[str, Any]) -> Message:
    """Tells of the change that gave a notice, whose data this is, its present standing."""
    message_type, what, consequence = _CHANGES[notice["standing"]]
    since = _in_words(datetime.fromisoformat(notice["standing_since"]))
    lines = [
        f"To the licensee of {notice['callsign']}, channel {notice['channel']}:",
        "",
        f"Notice {notice['notice_id']} was {what} at {since}.",
        f"It is of {_site_in_words(notice)}.",
        consequence,
    ]
    if notice["operate_from"]:
        start = _in_words(datetime.fromisoformat(notice["operate_from"]))
        lines.append(
            f"From {start} the device may still be granted the terms of this notice,"
            " on the channels that its plan keeps."
        )
    named = "notice_id", "plan_id", "callsign", "channel", *SITE_FIELDS
    data = {name: notice[name] for name in (*named, "standing", "standing_since", "operate_from")}
    message_id = id_of((notice["notice_id"], notice["standing"], notice["standing_since"]))
    subject = f"A notice to {notice['callsign']} of a white space site is {what}"
    return Message(message_id, message_type, subject, "\n".join(lines), data)


def inquiry_message(inquiry: Inquiry, notice: dict[str, Any]) -> Message:
    """`notice` has the `notice_id` and the site of the notice that was asked about."""
    data = {
        "inquiry_id": inquiry.id,
        "plan_id": inquiry.plan_id,
        "callsign": inquiry.callsign,
        "question": inquiry.question,
        "answer": inquiry.answer or None,
    } | {name: notice[name] for name in ("notice_id", *SITE_FIELDS)}
    device = f"{notice['fcc_id']} {notice['serial']}"
    asked = (
        f"At {_in_words(inquiry.asked_at.ToDatetime(UTC))}, {inquiry.callsign} asked about"
        f" {_site_in_words(notice)} (notice {notice['notice_id']}):\n\n{inquiry.question}\n\n"
    )
    if inquiry.answer:
        subject = f"The operating times of {device}, which {inquiry.callsign} asked for"
        text = f"{asked}Its installer answers:\n\n{inquiry.answer}"
        return Message(f"{inquiry.id}-answer", "inquiry.answered", subject, text, data)
    subject = f"{inquiry.callsign} asks for the operating times of {device}"
    text = (
        f"{asked}The rules require an answer. Give it on the plan's page in the console,"
        f" or with POST /v1/inquiries/{inquiry.id}/answer"
    )
    return Message(inquiry.id, "inquiry.asked", subject, text, data)


def _site_in_words(notice: dict[str, Any]) -> str:
    return "the device {fcc_id} {serial}, at {lat:.6f}, {lon:.6f}".format(**notice)


def _in_words(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M} UTC"
