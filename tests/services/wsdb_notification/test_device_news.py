"""One account's messages and receivers cannot hold up another's."""

import asyncio
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pytest

from tests.services.wsdb_notification.test_claims import events
from tests.services.wsdb_notification.test_dispatch import MESSAGE, NotificationRig
from tests.support.receivers import Webhooks
from tests.support.subscriptions import add_subscription
from wsdb_events.v1.airtime_pb2 import Violation
from wsdb_events.v1.plans_pb2 import NoticeDue
from wsdb_notification import device_news, tables
from wsdb_notification.handlers import NotificationHandlers
from wsdb_notification.webhooks import WebhookSender
from wsdb_runtime.clock import system_clock
from wsdb_runtime.messaging.topics import NOTICES_DUE, VIOLATIONS


class Receivers:
    """Accepts every message, except that it never answers those of one account."""

    def __init__(self, silent_for=None):
        self.silent_for, self.message_ids = silent_for, []

    async def send(self, outgoing):
        if outgoing.account == self.silent_for:
            await asyncio.Event().wait()
        self.message_ids.append(outgoing.message_id)
        return "accepted"


@pytest.fixture
def rig(tmp_path):
    return NotificationRig(tmp_path)


def subscribe(rig, account, url, callsign=None):
    add_subscription(rig.store, account + url, account, callsign, webhook_url=url)


def violate(rig, account, count):
    violations = [
        Violation(id=f"{account}-{n}", transmitter={"account": account}) for n in range(count)
    ]
    NotificationHandlers(rig.store, rig.clock).on_violations(events(VIOLATIONS, violations))


def plan(rig, account, count):
    due = [
        NoticeDue(id=f"{account}-{n}", account=account, station={"callsign": "KBBB"})
        for n in range(count)
    ]
    NotificationHandlers(rig.store, rig.clock).on_notices_due(events(NOTICES_DUE, due))


async def test_naming_another_account_s_webhook_does_not_join_its_queue(rig):
    subscribe(rig, "noisy", "shared")
    subscribe(rig, "kbbb", "shared", "KBBB")
    violate(rig, "noisy", 50)
    plan(rig, "installer", 1)
    receivers = Receivers(silent_for="noisy")
    await rig.dispatch_until(lambda: receivers.message_ids == ["installer-0"], webhook=receivers)


async def test_accounts_take_turns_at_one_receiver(rig):
    subscribe(rig, "kbbb", "hook", "KBBB")
    plan(rig, "noisy", 30)
    plan(rig, "quiet", 1)
    receivers = Receivers()
    await rig.dispatch_until(lambda: len(receivers.message_ids) >= 3, webhook=receivers)
    assert receivers.message_ids[:3] == ["noisy-0", "quiet-0", "noisy-1"]


def test_an_account_cannot_fill_the_queue_and_is_told_what_was_not_sent(rig, monkeypatch):
    monkeypatch.setattr(device_news, "MOST_WAITING_FOR_ONE_ACCOUNT", 6)
    for account, url in (("noisy", "a"), ("noisy", "b"), ("noisy", "c"), ("quiet", "a")):
        subscribe(rig, account, url)
    for _ in range(2):
        violate(rig, "noisy", 5)
    violate(rig, "quiet", 1)
    with rig.store.read() as connection:
        rows = connection.execute(tables.deliveries.select().filter_by(method="webhook")).all()
    assert sorted((row.account, row.state) for row in rows) == [
        *[("noisy", "failed")] * 3,
        *[("noisy", "waiting")] * 6,
        ("quiet", "waiting"),
    ]
    assert all("6 deliveries waiting" in each for each in rig.column(tables.attempts.c.outcome))
    assert rig.column(tables.feed.c.account).count("noisy") == 5


async def test_a_name_server_that_hangs_takes_none_of_the_threads_that_serve_requests(monkeypatch):
    has_asked, may_answer = threading.Event(), threading.Event()

    def look_up(_host, port, *_options, **_more):
        has_asked.set()
        may_answer.wait(60)
        return [(socket.AF_INET, socket.SOCK_STREAM, 6, "", ("127.0.0.1", port))]

    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(1))
    with closing(Webhooks()) as webhooks:
        monkeypatch.setattr(socket, "getaddrinfo", look_up)
        outgoing = replace(MESSAGE, target=f"http://hooks.example.com:{webhooks.port}/a")
        sending = asyncio.create_task(WebhookSender(True, system_clock).send(outgoing))
        try:
            async with asyncio.timeout(10):
                for _ in iter(has_asked.is_set, True):
                    await asyncio.sleep(0.01)
                await asyncio.to_thread(has_asked.is_set)
        finally:
            may_answer.set()
        assert await sending == "HTTP 204"
