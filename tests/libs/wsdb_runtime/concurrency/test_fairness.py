"""No caller can fill or jump a queue, and work ends with those who want it."""

import asyncio
import os
import re
import time

import psutil
import pytest

from tests.support.replicas import until
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.concurrency.callers import (
    AbandonedError,
    Caller,
    Rank,
    RequestContext,
    caller_of,
    current_request,
    note_key_accepted,
    until_abandoned,
)
from wsdb_runtime.concurrency.capacity import Capacity, OverloadedError
from wsdb_runtime.concurrency.fairness import FairQueue, Slots
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.concurrency.workers import Lane, TooCostlyError, WorkerPool
from wsdb_runtime.errors import NotFoundError
from wsdb_runtime.messaging.events import Record
from wsdb_runtime.messaging.publisher import Publisher
from wsdb_runtime.storage.cache import Cache

FLEET, OTHER_FLEET = Caller(Rank.DEVICE, "fleet"), Caller(Rank.DEVICE, "other")
PLANNER, STRANGER = Caller(Rank.PLANNER, "planner"), Caller(Rank.KEYLESS, "192.0.2.1")


def order_of(*callers):
    queue = FairQueue()
    for caller in callers:
        queue.add(caller)
    return list(iter(queue.wake_next, None))


async def test_devices_go_first_keyless_callers_last_and_accounts_in_turn():
    assert order_of(STRANGER, PLANNER, FLEET, FLEET, OTHER_FLEET) == [
        *(FLEET, OTHER_FLEET, FLEET, PLANNER, STRANGER)
    ]


async def test_a_flood_of_devices_does_not_shut_out_the_other_ranks():
    assert {PLANNER, STRANGER} <= set(order_of(*[FLEET] * 100, PLANNER, STRANGER)[:10])


async def test_an_account_fills_only_its_own_queue_and_a_cancelled_wait_frees_its_place():
    slots = Slots(in_all=2, for_each=1, most_waiting_for_each=2)
    await slots.acquire(FLEET)
    waiting = [asyncio.create_task(slots.acquire(FLEET)) for _ in range(2)]
    await asyncio.sleep(0)
    with pytest.raises(OverloadedError):
        await slots.acquire(FLEET)
    await slots.acquire(OTHER_FLEET)
    waiting[0].cancel()
    await asyncio.sleep(0)
    assert not waiting[1].done()
    slots.release(FLEET)
    await waiting[1]


async def test_a_full_server_still_takes_an_account_that_holds_little():
    capacity = Capacity(most_waiting=20)
    assert sum(capacity.enter(FLEET) is None for _ in range(100)) == 20
    assert capacity.enter(STRANGER)
    assert capacity.enter(OTHER_FLEET) is None


def test_only_a_key_that_has_been_accepted_gives_a_rank():
    note_key_accepted("good", Principal("1", Role.DEVICE, "fleet"))
    assert caller_of(b"Bearer good", STRANGER.name) == FLEET
    assert caller_of(b"Bearer invented", STRANGER.name) == STRANGER


async def test_those_who_ask_at_once_share_one_computation_which_ends_with_the_last_of_them():
    cache, started, ended = Cache(int, None), [], asyncio.Event()

    async def compute():
        started.append(1)
        try:
            await asyncio.Event().wait()
        finally:
            ended.set()

    first, second = (asyncio.create_task(cache.get(b"k", compute)) for _ in range(2))
    await asyncio.sleep(0.01)
    first.cancel()
    await asyncio.sleep(0.01)
    assert (started, ended.is_set()) == ([1], False)
    second.cancel()
    await ended.wait()


async def test_large_grants_that_wait_for_the_bus_crowd_out_no_small_ones():
    class Bus:
        async def send(self, records):
            sent.extend(each.key for each in records)

    sent, publisher = [], Publisher(Bus())
    for key, value in [("large", bytes(1_000_000))] * 80 + [("small", b"")]:
        publisher.publish(Record("wsdb.grants", key, value))
    running = asyncio.create_task(publisher.run())
    await asyncio.sleep(0)
    running.cancel()
    await asyncio.wait([running])
    assert sent == ["large"] * 50 + ["small"]


@pytest.fixture
def pool():
    return WorkerPool("the job", [], lanes=(Lane(1, 0.1, 0), Lane(1, 0.5, 0)))


async def test_a_job_past_its_limit_is_ended_even_in_a_library_and_is_not_tried_again(pool):
    with pytest.raises(TooCostlyError, match=r"the job takes over 0\.5 s"):
        await pool.call(b"endless", re.match, "(a+)+b", "a" * 60)
    with pytest.raises(TooCostlyError):
        await pool.call(b"endless", abs, -1)
    assert await pool.call(b"other", abs, -1) == 1


async def test_a_job_that_needs_too_much_memory_is_refused(pool):
    with pytest.raises(TooCostlyError, match="1,000 MB"):
        await pool.call(b"", bytearray, 1_500_000_000)


async def test_idle_workers_end_but_for_the_one_that_a_running_pool_keeps_ready():
    pool = WorkerPool("the job", [], lanes=(Lane(2, 5, 0, idle_s=0.2),))

    async def worker_of(caller):
        current_request.set(RequestContext(caller, asyncio.Event().wait))
        return await pool.call(None, os.getpid)

    async with Supervisor([pool.run]).running():
        pids = set(await asyncio.gather(worker_of(FLEET), worker_of(OTHER_FLEET)))
        assert len(pids) == 2
        (kept,) = await until(lambda: len(own := [*filter(psutil.pid_exists, pids)]) < 2 and own)
        await asyncio.sleep(0.5)
        assert await pool.call(None, os.getpid) == kept


async def test_a_refusal_in_a_worker_reaches_the_caller_as_it_is(pool):
    with pytest.raises(NotFoundError, match="no such"):
        await pool.call(b"", exec, "raise error", {"error": NotFoundError("gone", "no such")})


async def test_a_worker_is_ended_when_its_caller_hangs_up(pool):
    worker, inbox = psutil.Process(await pool.call(b"", os.getpid)), asyncio.Queue()
    current_request.set(RequestContext(FLEET, inbox.get))
    asyncio.get_running_loop().call_later(0.1, inbox.put_nowait, {"type": "http.disconnect"})
    with pytest.raises(AbandonedError):
        async with until_abandoned():
            await pool.call(b"", time.sleep, 1000)
    await asyncio.to_thread(worker.wait, 60)
    assert await pool.call(b"", os.getpid) != worker.pid
