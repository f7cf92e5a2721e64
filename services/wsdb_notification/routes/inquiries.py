"""15.709(g)(1)(ii)(D): a licensee asks for a site's operating times, and its installer answers."""

import secrets
from datetime import datetime
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import APIRouter, Depends
from pydantic import BaseModel, StringConstraints

from wsdb_events.v1 import plans_pb2
from wsdb_notification import delivery_queue, tables
from wsdb_notification.notice_messages import SITE_FIELDS, inquiry_message
from wsdb_notification.notices import claims_on, notice_row
from wsdb_runtime.access.contacts import Line
from wsdb_runtime.access.keys import KeyFinder
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.clock import Clock
from wsdb_runtime.errors import ConflictError, NotFoundError
from wsdb_runtime.http.app import Name, caller_with_role
from wsdb_runtime.http.paging import Page
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import INQUIRIES
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.store import Store

MOST_UNANSWERED = 10

Text = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=5000, pattern=r"^[^\x00]*$"),
]

_notices, _noticed = tables.notices, tables.messages.c.data
_INQUIRIES = sa.select(
    tables.inquiries,
    _notices.c.plan_id,
    _notices.c.callsign,
    _notices.c.facility_id,
    _notices.c.account,
    _notices.c.installer_email,
    *(_noticed[name].as_string().label(name) for name in ("fcc_id", "serial")),
    *(_noticed[name].as_float().label(name) for name in ("lat", "lon")),
).select_from(
    tables.inquiries.join(_notices, _notices.c.id == tables.inquiries.c.notice_id).join(
        tables.messages, tables.messages.c.id == _notices.c.id
    )
)


class InquiryRequest(BaseModel, extra="forbid"):
    notice_id: Text
    question: Text = "At what times will the device operate?"


class InquiryAnswer(BaseModel, extra="forbid"):
    answer: Text


class Inquiry(BaseModel, from_attributes=True):
    id: str
    notice_id: str
    plan_id: str
    fcc_id: str
    serial: str
    lat: float
    lon: float
    callsign: str
    question: str
    asked_at: datetime
    answer: str | None
    answered_at: datetime | None


def inquiry_routes(store: Store, keys: KeyFinder, clock: Clock) -> APIRouter:
    router = APIRouter(prefix="/v1/inquiries")
    licensee = Depends(caller_with_role(keys, Role.BROADCASTER))
    installer = Depends(caller_with_role(keys, Role.OPERATOR))
    either = Depends(caller_with_role(keys, Role.BROADCASTER, Role.OPERATOR))

    @router.post("", status_code=201)
    def make_inquiry(asked: InquiryRequest, caller: Annotated[Principal, licensee]) -> Inquiry:
        """Asks when a site will operate. The caller's claim to the station must be approved."""
        row = {"id": secrets.token_hex(8), "asker": caller.account, "asked_at": clock()}
        with store.write() as connection:
            notice = notice_row(connection, asked.notice_id)
            if not notice or not (
                caller.is_admin or claims_on(connection, notice, account=caller.account)
            ):
                raise NotFoundError(
                    "no-such-notice", "no station of this account has such a notice"
                )
            _check_few_unanswered(connection, notice.id, caller.account)
            connection.execute(tables.inquiries.insert().values(row | asked.model_dump()))
            inquiry, message_id = _announce(connection, str(row["id"]), clock())
            delivery_queue.to_feed(connection, message_id, notice.account)
            delivery_queue.by_mail(
                connection,
                message_id,
                notice.installer_email,
                "the installer",
                clock(),
                caller.account,
            )
            return inquiry

    @router.get("")
    def list_inquiries(
        caller: Annotated[Principal, either],
        page: Page,
        notice_id: Line | None = None,
        plan_id: Line | None = None,
    ) -> list[Inquiry]:
        """Newest first: all of the account's, or those about one notice or one plan."""
        query = _INQUIRIES.order_by(tables.inquiries.c.asked_at.desc())
        if notice_id:
            query = query.where(_notices.c.id == notice_id)
        if plan_id:
            query = query.where(_notices.c.plan_id == plan_id)
        if not caller.is_admin:
            query = query.where(
                sa.literal(caller.account).in_([_notices.c.account, tables.inquiries.c.asker])
            )
        with store.read() as connection:
            return list(map(Inquiry.model_validate, connection.execute(page.of(query))))

    @router.post("/{inquiry_id}/answer")
    def answer_inquiry(
        inquiry_id: Name, reply: InquiryAnswer, caller: Annotated[Principal, installer]
    ) -> Inquiry:
        with store.write() as connection:
            row = _row(connection, inquiry_id)
            if row is None or not caller.may_act_for(row.account):
                raise NotFoundError(
                    "no-such-inquiry", "no plan of this account has such an inquiry"
                )
            if row.answer == reply.answer:
                return Inquiry.model_validate(row)
            if row.answer:
                raise ConflictError(
                    "answered", "this inquiry has been answered, and that is on record"
                )
            change = tables.inquiries.update().filter_by(id=inquiry_id)
            connection.execute(change.values(answer=reply.answer, answered_at=clock()))
            inquiry, message_id = _announce(connection, inquiry_id, clock())
            claims = claims_on(connection, row, account=row.asker)
            delivery_queue.to_subscribers(connection, message_id, claims, clock(), row.account)
            return inquiry

    return router


def _check_few_unanswered(connection: sa.Connection, notice_id: str, asker: str) -> None:
    """Refuses an inquiry if many are unanswered, since the installer must answer each."""
    query = sa.select(sa.func.count()).select_from(tables.inquiries)
    query = query.filter_by(notice_id=notice_id, asker=asker, answer=None)
    if connection.execute(query).scalar_one() >= MOST_UNANSWERED:
        message = f"{MOST_UNANSWERED} of this account's inquiries about this notice await an answer"
        raise ConflictError("too-many", message)


def _row(connection: sa.Connection, inquiry_id: str) -> sa.Row[Any] | None:
    return connection.execute(_INQUIRIES.where(tables.inquiries.c.id == inquiry_id)).first()


def _announce(connection: sa.Connection, inquiry_id: str, now: datetime) -> tuple[Inquiry, str]:
    """Adds an inquiry to its plan's record, and makes the message that tells of it."""
    inquiry = Inquiry.model_validate(_row(connection, inquiry_id))
    event = plans_pb2.Inquiry(**inquiry.model_dump(exclude={"notice_id", *SITE_FIELDS}))
    outbox.append(connection, [seal(INQUIRIES, inquiry.plan_id, event, now)])
    delivery_queue.keep(connection, message := inquiry_message(event, dict(inquiry)), now)
    return inquiry, message.id
