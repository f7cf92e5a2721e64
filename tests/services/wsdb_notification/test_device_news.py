"""One account's messages and receivers cannot hold up another's."""

import asyncio
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pytest

from tests.services.wsdb_notification.test_claims import events
from tests.services.wsdb_notification.test_dispatch import PARCEL, Office
from tests.support.receivers import Webhooks
from wsdb_events.v1.airtime_pb2 import Violation
from wsdb_events.v1.plans_pb2 import NoticeDue
from wsdb_notification import device_news, tables
from wsdb_notification.handlers import Handlers
from wsdb_notification.webhooks import WebhookSender
from wsdb_runtime.clock import system_clock
from wsdb_runtime.messaging.topics import NOTICES_DUE, VIOLATIONS


class Receivers:
    """Accepts every message, except that it never answers those of one account."""

    def __init__(self, silent_for=None):
        self.silent_for, self.message_ids = silent_for, []

    async def send(self, parcel):
        if parcel.account == self.silent_for:
            await asyncio.Event().wait()
        self.message_ids.append(parcel.message_id)
        return "accepted"


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)


def subscribe(office, account, url, callsign=None):
    row = {"id": account + url, "account": account, "callsign": callsign, "webhook_url": url}
    with office.store.write() as connection:
        connection.execute(
            tables.subscriptions.insert().values(**row, is_approved=True, created_at=office.clock())
        )


def violate(office, account, count):
    violations = [
        Violation(id=f"{account}-{n}", transmitter={"account": account}) for n in range(count)
    ]
    Handlers(office.store, office.clock).on_violations(events(VIOLATIONS, violations))


def plan(office, account, count):
    due = [
        NoticeDue(id=f"{account}-{n}", account=account, station={"callsign": "KBBB"})
        for n in range(count)
    ]
    Handlers(office.store, office.clock).on_notices_due(events(NOTICES_DUE, due))


async def test_naming_another_account_s_webhook_does_not_join_its_queue(office):
    subscribe(office, "noisy", "shared")
    subscribe(office, "kbbb", "shared", "KBBB")
    violate(office, "noisy", 50)
    plan(office, "installer", 1)
    receivers = Receivers(silent_for="noisy")
    await office.dispatch_until(lambda: receivers.message_ids == ["installer-0"], webhook=receivers)


async def test_accounts_take_turns_at_one_receiver(office):
    subscribe(office, "kbbb", "hook", "KBBB")
    plan(office, "noisy", 30)
    plan(office, "quiet", 1)
    receivers = Receivers()
    await office.dispatch_until(lambda: len(receivers.message_ids) >= 3, webhook=receivers)
    assert receivers.message_ids[:3] == ["noisy-0", "quiet-0", "noisy-1"]


def test_an_account_cannot_fill_the_queue_and_is_told_what_was_not_sent(office, monkeypatch):
    monkeypatch.setattr(device_news, "MOST_WAITING_FOR_ONE_ACCOUNT", 6)
    for account, url in (("noisy", "a"), ("noisy", "b"), ("noisy", "c"), ("quiet", "a")):
        subscribe(office, account, url)
    for _ in range(2):
        violate(office, "noisy", 5)
    violate(office, "quiet", 1)
    with office.store.read() as connection:
        rows = connection.execute(tables.deliveries.select().filter_by(method="webhook")).all()
    assert sorted((row.account, row.state) for row in rows) == [
        *[("noisy", "failed")] * 3,
        *[("noisy", "waiting")] * 6,
        ("quiet", "waiting"),
    ]
    assert all("6 deliveries waiting" in each for each in office.column(tables.attempts.c.outcome))
    assert office.column(tables.feed.c.account).count("noisy") == 5


async def test_a_name_server_that_hangs_takes_none_of_the_threads_that_serve_requests(monkeypatch):
    has_asked, may_answer = threading.Event(), threading.Event()

    def look_up(_host, port, *_options, **_more):
        has_asked.set()
        may_answer.wait(60)
        return [(socket.AF_INET, socket.SOCK_STREAM, 6, "", ("127.0.0.1", port))]

    asyncio.get_running_loop().set_default_executor(ThreadPoolExecutor(1))
    with closing(Webhooks()) as webhooks:
        monkeypatch.setattr(socket, "getaddrinfo", look_up)
        parcel = replace(PARCEL, target=f"http://hooks.example.com:{webhooks.port}/a")
        sending = asyncio.create_task(WebhookSender(True, system_clock).send(parcel))
        try:
            async with asyncio.timeout(10):
                for _ in iter(has_asked.is_set, True):
                    await asyncio.sleep(0.01)
                await asyncio.to_thread(has_asked.is_set)
        finally:
            may_answer.set()
        assert await sending == "HTTP 204"
