"""Notices to broadcasters. One is given only when a mail server or a webhook has accepted it."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from wsdb_events.v1 import plans_pb2 as pb
from wsdb_notification import delivery_queue, stations, tables
from wsdb_notification.delivery_queue import OPEN_STATES, DeliveryState
from wsdb_notification.messages import Message
from wsdb_notification.notice_messages import notice_message, standing_data, standing_message
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import NOTICES
from wsdb_runtime.storage import outbox


def take_on(connection: sa.Connection, due: pb.NoticeDue, now: datetime) -> None:
    notices = tables.notices
    if due.is_cancelled or due.HasField("standing"):
        _follow_plan(connection, due, now)
    elif notice_row(connection, due.id) is None:
        delivery_queue.keep(connection, notice_message(due), now)
        connection.execute(
            notices.insert().values(
                id=due.id,
                plan_id=due.plan_id,
                account=due.account,
                callsign=due.station.callsign,
                facility_id=due.station.facility_id,
                installer_email=due.contact.email,
                state=pb.NOTICE_STATE_UNSPECIFIED,
                is_cancelled=False,
            )
        )
        send_outstanding(connection, now, notices.c.id == due.id)
    else:
        # A restored registry reads topics in any order, and so may have heard of this notice's
        # progress before it had made the notice again.
        review(connection, due.id, now, is_asked_again=True)


def send_outstanding(
    connection: sa.Connection, now: datetime, *where: sa.ColumnElement[bool]
) -> None:
    """Queues the notices that have not yet been given.

    It is also run when a new address or subscriber gives a way to reach a station.
    """
    notices = tables.notices
    query = sa.select(notices).filter_by(is_cancelled=False).where(*where)
    for notice in connection.execute(query.where(notices.c.state != pb.NOTICE_STATE_GIVEN)).all():
        for address in _addresses_of_record(connection, notice):
            licensee = address.licensee or notice.callsign
            delivery_queue.by_mail(
                connection, notice.id, address.email, licensee, now, notice.account
            )
        delivery_queue.to_subscribers(
            connection, notice.id, claims_on(connection, notice), now, notice.account
        )
        review(connection, notice.id, now)


def send_to_latecomers(
    connection: sa.Connection, now: datetime, *where: sa.ColumnElement[bool]
) -> None:
    """Sends the given notices whose terms may still be used to the accounts that lack them."""
    given = sa.select(tables.notices).filter_by(is_cancelled=False, state=pb.NOTICE_STATE_GIVEN)
    for notice in connection.execute(given.where(*where)).all():
        told = delivery_queue.accounts_with(connection, notice.id)
        late = [each for each in claims_on(connection, notice) if each.account not in told]
        if not late:
            continue
        delivery_queue.to_subscribers(connection, notice.id, late, now, notice.account)
        # The notice's text is as it was first sent, so it does not say that it has been replaced.
        if (data := _data_of(connection, notice.id)).get("standing") == "replaced":
            delivery_queue.keep(connection, message := standing_message(data), now)
            delivery_queue.to_subscribers(connection, message.id, late, now, notice.account)


def recall_from(connection: sa.Connection, subscription_id: str, now: datetime) -> None:
    """Cancels the notices that wait for a subscription which no longer has their stations."""
    delivery = tables.deliveries.c
    waiting = sa.select(delivery.message_id).filter_by(subscription_id=subscription_id)
    is_waiting = tables.notices.c.id.in_(waiting.where(delivery.state.in_(OPEN_STATES)))
    for notice in connection.execute(sa.select(tables.notices).where(is_waiting)).all():
        if not claims_on(connection, notice, id=subscription_id):
            delivery_queue.cancel_deliveries(
                connection, subscription_id=subscription_id, message_id=notice.id
            )
            review(connection, notice.id, now)


def review(
    connection: sa.Connection, message_id: str, now: datetime, is_asked_again: bool = False
) -> None:
    """Tells the registry a notice's state, if its deliveries have changed that or it asks again."""
    notice = notice_row(connection, message_id)
    if notice is None or (notice.state == pb.NOTICE_STATE_GIVEN and not is_asked_again):
        return
    query = sa.select(tables.deliveries).filter_by(message_id=message_id)
    by_state = {row.state: row for row in connection.execute(query)}
    progress = pb.NoticeProgress(notice_id=notice.id, state=pb.NOTICE_STATE_NO_ADDRESS)
    if delivered := by_state.get(DeliveryState.DELIVERED):
        # A webhook's path can be a secret of its owner's, and the installer sees this record.
        where = (
            delivered.target
            if delivered.method == delivery_queue.DeliveryMethod.MAIL
            else "its webhook"
        )
        progress.state, progress.method = pb.NOTICE_STATE_GIVEN, delivered.method
        progress.given_to = f"{delivered.recipient}, at {where}"
        progress.given_at.FromDatetime(now)
    elif notice.state == pb.NOTICE_STATE_GIVEN:
        return  # so long ago that its deliveries are no longer kept
    elif DeliveryState.WAITING in by_state:
        progress.state = pb.NOTICE_STATE_SENDING
    elif DeliveryState.KEPT in by_state or DeliveryState.FAILED in by_state:
        progress.state = pb.NOTICE_STATE_FAILED
    if progress.state != notice.state or is_asked_again:
        connection.execute(
            tables.notices.update().filter_by(id=notice.id).values(state=progress.state)
        )
        outbox.append(connection, [seal(NOTICES, notice.plan_id, progress, now)])


def review_each(connection: sa.Connection, message_ids: Iterable[str], now: datetime) -> None:
    """As `review`, for many messages, of which few are notices."""
    notices = tables.notices
    owed = sa.select(notices.c.id).where(notices.c.state != pb.NOTICE_STATE_GIVEN)
    for notice_id in sorted(set(message_ids).intersection(connection.scalars(owed))):
        review(connection, notice_id, now)


def notice_row(connection: sa.Connection, notice_id: str) -> sa.Row[Any] | None:
    return connection.execute(sa.select(tables.notices).filter_by(id=notice_id)).first()


def claims_on(connection: sa.Connection, notice: sa.Row[Any], **where: str) -> list[sa.Row[Any]]:
    """The approved claims to a notice's station. The facility decides wherever both name one."""
    claims = tables.claims.c
    is_ours = sa.func.coalesce(claims.station, claims.callsign) == notice.callsign
    if notice.facility_id not in ("", "0") and not stations.is_foreign(connection, notice.callsign):
        is_ours = (claims.facility_id == notice.facility_id) | (
            claims.facility_id.is_(None) & is_ours
        )
    whose = (tables.subscriptions.c[name] == value for name, value in where.items())
    return list(connection.execute(tables.APPROVED_CLAIMS.where(is_ours, *whose)))


def _follow_plan(connection: sa.Connection, news: pb.NoticeDue, now: datetime) -> None:
    """Brings a notice up to date with its plan, and tells whoever has it of a new standing."""
    notices, messages = tables.notices, tables.messages
    change = notices.update().filter_by(id=news.id).values(is_cancelled=news.is_cancelled)
    notice = connection.execute(change.returning(notices)).first()
    if news.is_cancelled:
        delivery_queue.cancel_deliveries(connection, message_id=news.id)
    if notice is None or not news.HasField("standing"):
        return
    # The notice itself is changed, since it is kept for longer than the message about it.
    before = _data_of(connection, notice.id)
    after = before | {"plan_id": notice.plan_id} | standing_data(news.standing)
    if after["standing"] == before.get("standing", "current"):
        after["standing_since"] = before.get("standing_since")
    else:
        _tell_holders(connection, notice, standing_message(after), now)
    connection.execute(messages.update().filter_by(id=notice.id).values(data=after))
    send_to_latecomers(connection, now, notices.c.id == notice.id)


def _data_of(connection: sa.Connection, notice_id: str) -> dict[str, Any]:
    query = sa.select(tables.messages.c.data).filter_by(id=notice_id)
    return dict(connection.execute(query).scalar_one())


def _tell_holders(
    connection: sa.Connection, notice: sa.Row[Any], message: Message, now: datetime
) -> None:
    """Sends a message to the subscribers and the addresses of record that have had a notice."""
    delivery_queue.keep(connection, message, now)
    told = delivery_queue.accounts_with(connection, notice.id)
    claims = [each for each in claims_on(connection, notice) if each.account in told]
    delivery_queue.to_subscribers(connection, message.id, claims, now, notice.account)
    mailed = sa.select(tables.deliveries).filter_by(
        message_id=notice.id, subscription_id=None, state=DeliveryState.DELIVERED.value
    )
    for each in connection.execute(mailed).all():
        delivery_queue.by_mail(
            connection, message.id, each.target, each.recipient, now, notice.account
        )


def _addresses_of_record(connection: sa.Connection, notice: sa.Row[Any]) -> list[sa.Row[Any]]:
    """The addresses on file for a notice's station.

    The call sign is tried first, because unrelated foreign stations share facility IDs.
    """
    query = sa.select(tables.addresses)
    by_callsign = list(connection.execute(query.filter_by(callsign=notice.callsign)))
    if by_callsign or notice.facility_id in ("", "0"):
        return by_callsign
    return list(connection.execute(query.filter_by(facility_id=notice.facility_id)))
