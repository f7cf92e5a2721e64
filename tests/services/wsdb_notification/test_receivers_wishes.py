"""What mail servers and webhook receivers ask of a sender."""

import socket
import ssl
from contextlib import closing
from dataclasses import replace
from datetime import timedelta
from email.utils import format_datetime

import pytest
import trustme
from aiosmtpd.smtp import AuthResult

from tests.services.wsdb_notification.test_dispatch import MESSAGE, NotificationRig
from tests.support.receivers import Mailbox, Webhooks
from tests.support.subscriptions import add_subscription
from wsdb_notification import notices, tables
from wsdb_notification.dispatch import UNFINISHED
from wsdb_notification.mail import MailSender
from wsdb_notification.outgoing_message import UndeliveredError
from wsdb_notification.webhooks import WebhookSender, new_secret
from wsdb_runtime.settings import Settings

LETTER = replace(MESSAGE, target="a@example.com")


def sender_to(mailbox, **settings):
    return MailSender(Settings(smtp_host="127.0.0.1", smtp_port=mailbox.port, **settings))


@pytest.mark.parametrize(
    ("host", "settings", "expected"),
    [
        ("db1.example.net", {"mail_from": "wsdb@example.org"}, "db1.example.net"),
        ("pod-7", {"mail_from": "Spectrum <wsdb@example.org>"}, "example.org"),
        ("pod-7", {}, "[127.0.0.1]"),
        ("db1.example.net", {"smtp_helo_name": "out.example.com"}, "out.example.com"),
    ],
)
async def test_ehlo_gives_a_full_domain_name_or_an_address(monkeypatch, host, settings, expected):
    with closing(Mailbox()) as mailbox:
        monkeypatch.setattr(socket, "gethostname", lambda: host)
        await sender_to(mailbox, smtp_security="none", **settings).send(LETTER)
    assert mailbox.greetings == [expected]


async def test_starttls_checks_the_certificate_and_then_logs_in(tmp_path, monkeypatch):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.issue_cert("127.0.0.1").configure_cert(context)

    def log_in(_server, _session, _envelope, _mechanism, login):
        return AuthResult(success=tuple(login) == (b"wsdb", b"secret"), handled=False)

    options = {"require_starttls": True, "auth_required": True, "authenticator": log_in}
    with closing(Mailbox(tls_context=context, **options)) as mailbox:
        sender = sender_to(mailbox, smtp_username="wsdb", smtp_password="secret")
        with pytest.raises(UndeliveredError, match="CERTIFICATE_VERIFY_FAILED"):
            await sender.send(LETTER)
        authority.cert_pem.write_to_path(trusted := tmp_path / "ca.pem")
        monkeypatch.setenv("SSL_CERT_FILE", str(trusted))
        with pytest.raises(UndeliveredError, match="535"):
            await sender_to(mailbox, smtp_username="wsdb", smtp_password="wrong").send(LETTER)
        await sender.send(LETTER)
    assert len(mailbox.letters) == 1


async def test_mail_is_not_sent_in_the_clear_to_a_server_without_starttls():
    with closing(Mailbox()) as mailbox, pytest.raises(UndeliveredError, match="STARTTLS"):
        await sender_to(mailbox).send(LETTER)
    assert mailbox.letters == []


async def webhook_delivery_after_one_attempt(rig, webhooks):
    webhook = {"webhook_url": webhooks.url("/a"), "webhook_secret": new_secret()}
    add_subscription(rig.store, "s1", "kaaa", "KAAA", **webhook)
    with rig.store.write() as connection:
        notices.send_outstanding(connection, rig.clock())
    await rig.dispatch_until(
        lambda: bool({*rig.column(tables.attempts.c.outcome)} - {UNFINISHED}),
        webhook=WebhookSender(True, rig.clock),
    )
    with rig.store.read() as connection:
        return connection.execute(tables.deliveries.select().filter_by(method="webhook")).one()


async def test_a_webhook_that_is_gone_is_given_up_and_taken_off_its_subscription(tmp_path):
    with closing(Webhooks()) as webhooks:
        webhooks.statuses["/a"] = 410
        delivery = await webhook_delivery_after_one_attempt(
            rig := NotificationRig(tmp_path), webhooks
        )
    assert delivery.state == "failed"
    assert rig.column(tables.subscriptions.c.webhook_url) == [None]
    assert rig.column(tables.subscriptions.c.webhook_url_failure) == ["HTTP 410"]


async def test_a_subscribers_mail_is_failing_from_its_first_refusal_until_one_is_accepted(tmp_path):
    def failure():
        return rig.column(tables.subscriptions.c.email_failure)[0] or ""

    rig, since = NotificationRig(tmp_path), tables.subscriptions.c.email_failing_since
    add_subscription(rig.store, "s1", "kaaa", "KAAA", email="desk@example.com")
    with rig.store.write() as connection:
        notices.send_outstanding(connection, rig.clock())
    await rig.dispatch_until(lambda: "no mail server" in failure())
    first = rig.column(since)
    with closing(Mailbox()) as mailbox:
        mailbox.refused.add("desk@example.com")
        sender = sender_to(mailbox, smtp_security="none")
        await rig.dispatch_until(lambda: "451" in failure(), smtp=sender)
        assert rig.column(since) == first != [None]
        mailbox.refused.clear()
        rig.clock.advance(minutes=1)
        await rig.dispatch_until(lambda: not failure(), smtp=sender)
    assert rig.column(since) == [None]


@pytest.mark.parametrize(
    ("retry_after", "hours"), [("7200", 2), (timedelta(hours=3), 3), ("9" * 400, 24), ("soon", 0)]
)
async def test_a_webhook_is_not_tried_again_before_its_retry_after(tmp_path, retry_after, hours):
    rig = NotificationRig(tmp_path)
    if isinstance(retry_after, timedelta):
        retry_after = format_datetime(rig.clock() + retry_after, usegmt=True)
    with closing(Webhooks()) as webhooks:
        webhooks.statuses["/a"], webhooks.headers["Retry-After"] = 429, retry_after
        delivery = await webhook_delivery_after_one_attempt(rig, webhooks)
    assert delivery.state == "waiting"
    assert round((delivery.due_at - rig.clock()) / timedelta(hours=1)) == hours
