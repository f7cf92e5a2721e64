"""The dispatcher, with real receivers on loopback."""

import asyncio
import socket
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime

import pytest
import sqlalchemy as sa
from aiohttp.abc import AbstractResolver
from standardwebhooks import Webhook

from tests.support.product import MovableClock
from tests.support.receivers import Mailbox, Webhooks
from wsdb.installation import Installation
from wsdb_events.v1 import plans_pb2 as pb
from wsdb_notification import notices, tables
from wsdb_notification.addresses import Address, replace_addresses
from wsdb_notification.dispatch import BACKOFF_S, UNFINISHED, Dispatcher
from wsdb_notification.mail import MailSender
from wsdb_notification.outgoing_message import OutgoingMessage, UndeliveredError
from wsdb_notification.webhooks import WebhookSender, check_url, is_public, new_secret
from wsdb_runtime.clock import system_clock
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.errors import InvalidInputError
from wsdb_runtime.messaging.events import unseal
from wsdb_runtime.messaging.topics import NOTICES
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage import outbox

MESSAGE = OutgoingMessage(
    "d1",
    1,
    "acme",
    "webhook",
    "",
    new_secret(),
    "m1",
    "test",
    datetime.now(UTC),
    "Hi",
    "Hello",
    {"a": 1},
)


@pytest.fixture
def webhooks():
    with closing(Webhooks()) as webhooks:
        yield webhooks


@pytest.fixture
def mailbox():
    with closing(Mailbox()) as mailbox:
        mailbox.sender = MailSender(
            Settings(smtp_host="127.0.0.1", smtp_port=mailbox.port, smtp_security="none")
        )
        yield mailbox


class ToLoopback(AbstractResolver):
    async def resolve(self, host, port=0, family=socket.AF_INET):
        return [
            {
                "hostname": host,
                "host": "127.0.0.1",
                "port": port,
                "family": socket.AF_INET,
                "proto": 0,
                "flags": 0,
            }
        ]

    async def close(self):
        pass


async def test_a_webhook_passes_the_standard_library_s_verification(webhooks):
    await WebhookSender(True, system_clock).send(replace(MESSAGE, target=webhooks.url("/a")))
    ((_, headers, body),) = webhooks.calls
    assert Webhook(MESSAGE.secret).verify(body, headers)["data"] == {"a": 1}


@pytest.mark.parametrize("host", ["hooks.example.com", "127.0.0.1"])
async def test_a_private_address_is_refused_as_the_connection_is_made(webhooks, host):
    outgoing = replace(MESSAGE, target=f"http://{host}:{webhooks.port}/a")
    with pytest.raises(UndeliveredError, match="not public"):
        await WebhookSender(False, system_clock, ToLoopback()).send(outgoing)
    assert webhooks.calls == []
    assert await WebhookSender(True, system_clock, ToLoopback()).send(outgoing) == "HTTP 204"


async def test_a_redirect_is_a_failure_and_is_not_followed(webhooks):
    webhooks.statuses["/a"] = 307
    with pytest.raises(UndeliveredError, match="307"):
        await WebhookSender(True, system_clock).send(replace(MESSAGE, target=webhooks.url("/a")))
    assert len(webhooks.calls) == 1


def test_only_globally_routed_addresses_are_public():
    """A pure function: nothing is dialled."""
    private = (
        "10.0.0.1",
        "100.64.0.1",
        "169.254.0.9",
        "0.0.0.0",
        "224.0.0.1",
        "::1",
        "fd00::1",
        "fe80::1",
    )
    wrapped = ("::ffff:10.0.0.1", "64:ff9b::a00:1", "2002:a00:1::")
    assert not any(map(is_public, private + wrapped))
    assert all(map(is_public, ("93.184.215.14", "2606:2800::1")))


@pytest.mark.parametrize(
    "url",
    ["ftp://example.com/", "http://", "http://a:b@example.com/", "http://[::1]/", "http://a:x/"],
)
def test_an_unusable_webhook_is_refused_when_it_is_given(url):
    with pytest.raises(InvalidInputError):
        check_url(url, allow_private=False)


async def test_users_text_stays_text_in_mail(mailbox):
    subject = "A\r\nBcc: b@example.com =?utf-8?q?=0ABcc:_c@example.com?= é"
    text = "<b>x</b>\n.\nQUIT\n" + "é" * 2000
    await mailbox.sender.send(replace(MESSAGE, target="a@example.com", subject=subject, text=text))
    ((recipients, letter),) = mailbox.letters
    assert (recipients, letter["Bcc"], letter.get_content_type()) == (
        ["a@example.com"],
        None,
        "text/plain",
    )
    assert letter["Subject"] == "A Bcc: b@example.com = ?utf-8?q?=0ABcc:_c@example.com?= é"
    assert letter.get_content().splitlines() == text.splitlines()


class NotificationRig:
    """One notice, owed to a station whose address of record is known by its facility ID."""

    def __init__(self, folder):
        self.store = Installation(Settings(data_dir=folder)).store("notification")
        self.clock = MovableClock(folder / "clock")
        self.due = due = pb.NoticeDue(
            id="n1", plan_id="p1", station=pb.Station(callsign="KAAA", facility_id="77")
        )
        with self.store.write() as connection:
            replace_addresses(connection, [Address("", "77", "kaaa@example.com", "")], self.clock())
            for _ in range(2):
                notices.take_on(connection, due, self.clock())

    def column(self, column):
        with self.store.read() as connection:
            return list(connection.scalars(sa.select(column)))

    async def dispatch_until(self, holds, **senders):
        """A new dispatcher each time, as after a restart."""
        async with (
            Supervisor([Dispatcher(self.store, senders, self.clock).run]).running(),
            asyncio.timeout(30),
        ):
            for _ in iter(holds, True):
                await asyncio.sleep(0.01)


async def test_with_no_smtp_server_mail_is_kept_and_is_not_notice(tmp_path, mailbox):
    rig = NotificationRig(tmp_path)
    await rig.dispatch_until(lambda: rig.column(tables.deliveries.c.state) == ["kept"])
    assert rig.column(tables.notices.c.state) == [pb.NOTICE_STATE_FAILED]
    assert rig.column(tables.attempts.c.outcome) == []

    await rig.dispatch_until(
        lambda: rig.column(tables.notices.c.state) == [pb.NOTICE_STATE_GIVEN],
        smtp=mailbox.sender,
    )
    assert len(mailbox.to("kaaa@example.com")) == 1


async def test_a_registry_that_asks_again_hears_again_that_a_notice_was_given(tmp_path, mailbox):
    """After a restore it can read the first answer before it has made the notice again."""
    rig = NotificationRig(tmp_path)
    await rig.dispatch_until(
        lambda: rig.column(tables.notices.c.state) == [pb.NOTICE_STATE_GIVEN], smtp=mailbox.sender
    )
    with rig.store.write() as connection:
        *_, (last, _) = outbox.read_after(connection, 0, [NOTICES.name], 100)
        notices.take_on(connection, rig.due, rig.clock())
        ((_, record),) = outbox.read_after(connection, last, [NOTICES.name], 100)
    progress = unseal(NOTICES, record).message
    assert (progress.notice_id, progress.state) == ("n1", pb.NOTICE_STATE_GIVEN)
    assert progress.given_to == "KAAA, at kaaa@example.com"
    assert rig.column(tables.deliveries.c.state) == ["delivered"]


async def test_mail_queued_by_a_fast_clock_goes_once_the_clock_is_right(tmp_path, mailbox):
    rig = NotificationRig(tmp_path)
    rig.clock.advance(days=-100)
    mailbox.refused.add("kaaa@example.com")
    dispatcher = Dispatcher(rig.store, {}, rig.clock)
    dispatcher.recall_misdated()
    await rig.dispatch_until(
        lambda: rig.column(tables.attempts.c.outcome) not in ([], [UNFINISHED]), smtp=mailbox.sender
    )
    rig.clock.advance(seconds=-297)  # a retry that is merely waiting keeps its time
    due = rig.column(tables.deliveries.c.due_at)
    dispatcher.recall_misdated()
    assert rig.column(tables.deliveries.c.due_at) == due


async def test_retries_back_off_across_restarts_and_a_failure_is_never_notice(tmp_path, mailbox):
    rig = NotificationRig(tmp_path)
    mailbox.refused.add("kaaa@example.com")
    for number, wait_s in enumerate([*BACKOFF_S, None], 1):

        def has_failed(number=number):
            return (
                sum(each != UNFINISHED for each in rig.column(tables.attempts.c.outcome)) == number
            )

        await rig.dispatch_until(has_failed, smtp=mailbox.sender)
        if wait_s:
            (due_at,) = rig.column(tables.deliveries.c.due_at)
            latest = max(rig.column(tables.attempts.c.at))
            assert (due_at - latest).total_seconds() >= wait_s
            rig.clock.advance(seconds=wait_s)
    assert rig.column(tables.deliveries.c.state) == ["failed"]
    assert rig.column(tables.notices.c.state) == [pb.NOTICE_STATE_FAILED]
