"""Each account's share of the work on the ledgers."""

import asyncio
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest

from wsdb_dutycycle import budgets
from wsdb_dutycycle.workload import LONGEST_WAIT_S, MOST_HELD_REQUESTS, Workload
from wsdb_events.v1.airtime_pb2 import Budget
from wsdb_rules.ruleset import rule_set
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import InvalidInputError, RateLimitedError
from wsdb_runtime.http.paging import Paging
from wsdb_runtime.messaging.events import seal, unseal
from wsdb_runtime.messaging.topics import BUDGETS

NOW = datetime(2027, 1, 1, tzinfo=UTC)
LARGE = {"noisy/ID/1": 1}


@pytest.fixture
def time():
    return SimpleNamespace(s=0)


@pytest.fixture
def workload(time):
    workload = Workload(lambda: time.s)
    workload.note_cost("noisy/ID/1", 1.5)
    return workload


@pytest.fixture
def replica(workload):
    return budgets.BudgetReplica(rule_set().narrowband, set(), workload)


def publish(replica, key, at):
    replica.apply(unseal(BUDGETS, seal(BUDGETS, key, Budget(on_air={"steps_ms": [1, 1]}), at)))


async def test_an_account_waits_for_its_own_reports_and_others_do_not(workload, replica):
    await workload.admit("noisy", LARGE, NOW)
    second = asyncio.create_task(workload.admit("noisy", LARGE, NOW))
    await workload.admit("quiet", {"quiet/ID/1": 1}, NOW)
    publish(replica, "noisy/ID/1", NOW - timedelta(seconds=1))
    assert (await asyncio.wait([second], timeout=0.1))[1] == {second}
    publish(replica, "noisy/ID/1", NOW)
    await second


async def test_only_a_few_requests_wait_and_none_for_long(workload, time):
    await workload.admit("noisy", LARGE, NOW)
    held = [
        asyncio.create_task(workload.admit("noisy", LARGE, NOW)) for _ in range(MOST_HELD_REQUESTS)
    ]
    await asyncio.sleep(0)
    with pytest.raises(RateLimitedError, match="still being counted"):
        await workload.admit("noisy", LARGE, NOW)
    time.s = LONGEST_WAIT_S + 1  # as when the bus is down
    outcomes = await asyncio.gather(*held, return_exceptions=True)
    assert [each for each in outcomes if not isinstance(each, RateLimitedError)] == [None]


async def test_a_list_for_too_many_large_ledgers_is_refused_and_a_full_one_for_small_is_not(
    workload,
):
    workload.note_cost("noisy/ID/2", 1.5)
    with pytest.raises(InvalidInputError, match="about 1 at a time"):
        await workload.admit("noisy", LARGE | {"noisy/ID/2": 1}, NOW)
    await workload.admit("quiet", {f"quiet/ID/{n}": 1 for n in range(5000)}, NOW)


async def test_a_page_with_too_much_airtime_is_refused(replica, monkeypatch):
    monkeypatch.setattr(budgets, "MOST_PAGE_BYTES", 1)
    for serial in "12":
        publish(replica, f"noisy/ID/{serial}", NOW)
    caller = Principal("1", Role.DEVICE, "noisy")
    assert len([each async for each in replica.listed(caller, Paging(limit=1), NOW)]) == 1
    with pytest.raises(InvalidInputError, match="lower `limit`"):
        await anext(replica.listed(caller, Paging(), NOW))


async def test_many_requests_of_one_report_may_wait(workload, replica):
    await workload.admit("noisy", LARGE, NOW)
    admissions = (workload.admit("noisy", {f"noisy/SMALL/{n}": 1}, NOW) for n in range(200))
    held = list(map(asyncio.create_task, admissions))
    await asyncio.sleep(0)
    assert not any(each.done() for each in held)
    publish(replica, "noisy/ID/1", NOW)
    await asyncio.gather(*held)
