import asyncio
from contextlib import closing
from datetime import timedelta
from types import SimpleNamespace

import pytest
from fastapi import APIRouter

from tests.support.product import MovableClock
from wsdb.installation import Installation
from wsdb_runtime.access import audit
from wsdb_runtime.clock import system_clock
from wsdb_runtime.concurrency.periodic import every
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.health import monitor
from wsdb_runtime.health.clock_checks import leap_check, store_clock_check
from wsdb_runtime.health.event_checks import (
    agreement_check,
    backlog_check,
    dead_letter_check,
    replica_check,
)
from wsdb_runtime.health.findings import HealthCheck
from wsdb_runtime.health.service_checks import task_check
from wsdb_runtime.health.storage_checks import repairs_check
from wsdb_runtime.messaging.bus import Consumer
from wsdb_runtime.messaging.dead_letters import dead_letter, replay, waiting_letters
from wsdb_runtime.messaging.events import Record
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.repairs import KEPT_PROTECTIVE, SENT_AGAIN, note_repair
from wsdb_runtime.messaging.topics import ORDERS, PLANS, USAGE
from wsdb_runtime.service import Service
from wsdb_runtime.settings import Settings
from wsdb_runtime.telemetry.metrics import CONSUMER_HALTED


@pytest.fixture
def installation(tmp_path):
    with closing(Installation(Settings(data_dir=tmp_path))) as installation:
        yield installation


async def status(check):
    return (await check.run()).status


async def test_a_check_that_hangs_or_raises_is_degraded_and_is_not_begun_twice(monkeypatch):
    monkeypatch.setattr(monitor, "CHECK_TIMEOUT_S", 0.01)
    runs, is_released = [], asyncio.Event()

    async def hang():
        runs.append(1)
        await is_released.wait()
        raise KeyError

    watcher = monitor.Monitor([("test", HealthCheck("slow", hang))])
    for _ in range(2):
        (finding,) = await watcher.findings()
        assert (finding.status, "took over" in finding.detail) == ("degraded", True)
    assert len(runs) == 1
    is_released.set()
    assert "KeyError" in (await watcher.findings())[0].detail


async def test_a_leap_of_the_clock_shows_for_an_hour_or_until_it_is_set_right(tmp_path):
    clock, passed = MovableClock(tmp_path / "clock"), SimpleNamespace(s=0)
    check = leap_check(clock, lambda: passed.s)
    assert await status(check) == "ok"
    clock.advance(hours=7)
    assert "forward by 7 hours" in (await check.run()).detail
    clock.advance(hours=-7)
    assert await status(check) == "ok"
    clock.advance(minutes=-10)
    assert "back by 10 minutes" in (await check.run()).detail
    clock.advance(seconds=3601)
    passed.s += 3601
    assert await status(check) == "ok"


async def test_a_clock_behind_the_store_is_degraded_and_a_long_stop_is_not(installation):
    with (store := installation.store("registry")).write() as connection:
        audit.record(connection, "test", "a change")
    for hours, expected in ((0, "ok"), (48, "ok"), (-1, "degraded")):
        now = system_clock() + timedelta(hours=hours)
        assert await status(store_clock_check(store, lambda now=now: now)) == expected


@pytest.mark.parametrize(
    ("depth", "lags", "after_s", "expected"),
    [
        (1, {}, 299, "ok"),
        (1, {}, 301, "failing"),
        (0, {PLANS: 1}, 899, "ok"),
        (0, {PLANS: 1}, 901, "degraded"),
        (0, {USAGE: 5000}, 901, "ok"),
        (0, {USAGE: 5001}, 901, "degraded"),
    ],
)
async def test_a_backlog_counts_once_it_has_lasted(depth, lags, after_s, expected):
    class Bus:
        async def outbox_depth(self, _store):
            return depth

        async def lags(self, _service, _topics):
            return {topic.name: lag for topic, lag in lags.items()}

    service = Service("test", APIRouter(), object(), [Consumer(each, None) for each in lags])
    check = backlog_check(service, Bus(), lambda: now_s)
    now_s = 0
    assert await status(check) == "ok"
    now_s = after_s
    assert await status(check) == expected
    with CONSUMER_HALTED.labels("test", PLANS.name).track_inprogress():
        assert "has halted on wsdb.plans" in (await check.run()).detail


async def test_a_dead_letter_is_degraded_until_it_is_replayed(installation):
    check = dead_letter_check(bus := installation.new_bus())
    await bus.send([dead_letter("registry", Record(USAGE.name, "key", b"?"), ValueError())])
    assert "1 on wsdb.usage" in (await check.run()).detail
    assert await status(check) == "degraded"
    await replay(bus, (await waiting_letters(bus))[0].message, None)
    assert await status(check) == "ok"


async def test_a_replica_that_is_behind_or_differs_is_found(installation, monkeypatch):
    follower = Follower(installation.new_bus(), "test", 600)
    follower.add(SimpleNamespace(topic=ORDERS))
    assert await status(check := replica_check("test", follower)) == "failing"
    monkeypatch.setattr(follower, "check_current", lambda: None)
    for age_s, expected in ((3, "ok"), (121, "degraded")):
        monkeypatch.setattr(Follower, "age_s", age_s)
        assert await status(check) == expected
    check = agreement_check("availability", follower, iter([0, 3599, 3601]).__next__)
    assert (await status(check), await status(check)) == ("ok", "degraded")
    monkeypatch.setattr(type(follower.agreements[ORDERS.name]), "differs", True)
    assert await status(agreement_check("availability", follower)) == "failing"
    assert await status(agreement_check("dutycycle", follower)) == "degraded"


@pytest.mark.parametrize(
    ("actions", "expected"),
    [([SENT_AGAIN] * 5, "ok"), ([SENT_AGAIN] * 6, "degraded"), ([KEPT_PROTECTIVE], "degraded")],
)
async def test_repairs_need_a_person_if_they_recur_or_were_in_doubt(
    installation, actions, expected
):
    with (store := installation.store("registry")).write() as connection:
        for action in actions:
            note_repair(ORDERS.name, action, ["an order"], connection)
    outcome = await repairs_check(store, system_clock).run()
    assert outcome.status == expected
    assert f"wsdb.orders {actions[0]}: {len(actions)}" in outcome.detail


async def test_timed_work_is_degraded_from_its_second_failure_until_it_succeeds():
    statuses, is_done = [], asyncio.Event()

    async def work():
        statuses.append(await status(task_check(supervisor)))
        if len(statuses) < 3:
            raise UnavailableError("peer", "the peer cannot be reached")
        if len(statuses) == 4:
            is_done.set()

    async with (supervisor := Supervisor([every(0, "follow the peer", work)])).running():
        await is_done.wait()
    assert statuses[:4] == ["ok", "ok", "degraded", "ok"]
