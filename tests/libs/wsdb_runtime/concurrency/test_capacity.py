"""What keeps a large fleet from overwhelming a server."""

import asyncio
import random
from collections import Counter

import pytest
from aiokafka.partitioner import DefaultPartitioner
from hypothesis import given
from hypothesis import strategies as st

from wsdb_availability.paws.rechecks import Rechecks
from wsdb_runtime.concurrency.capacity import Capacity
from wsdb_runtime.http.direct_routes import DirectReply
from wsdb_runtime.http.middleware import RequestMiddleware
from wsdb_runtime.messaging.kafka.partitions import partition_of
from wsdb_runtime.storage.memo import Memo


def test_a_fleet_that_starts_together_falls_out_of_step_and_never_waits_over_the_interval():
    rechecks = Rechecks(random.Random(1))
    waits_s = [3600 * rechecks.share_of_interval("fleet", n / 100) for n in range(6000)]
    assert 1800 <= min(waits_s) <= max(waits_s) <= 3600
    assert max(Counter(wait_s // 60 for wait_s in waits_s).values()) < 300


def test_many_small_fleets_that_start_together_are_spread_too():
    rechecks = Rechecks(random.Random(1))
    shares = [rechecks.share_of_interval(str(n), 0) for n in range(20_000)]
    assert shares.count(1) < 0.15 * len(shares)


def test_a_fleet_that_polls_evenly_keeps_the_whole_interval():
    rechecks = Rechecks(random.Random(1))
    shares = [rechecks.share_of_interval("fleet", n / 2) for n in range(4 * 3600)]
    assert set(shares[2 * 3600 :]) == {1}


async def test_requests_past_the_limit_in_one_turn_are_shed_and_the_next_turn_has_room():
    capacity = Capacity(most_waiting=3)
    for _ in range(3):
        assert capacity.enter() is None
        capacity.leave()
    waits_s = {capacity.enter().retry_after_s for _ in range(500)}
    assert waits_s == set(range(1, 11))
    await asyncio.sleep(0)
    assert capacity.enter() is None


def test_a_memo_is_bounded_and_still_hits_in_a_cycle_longer_than_itself():
    memo, hits = Memo(1000), 0
    for key in list(range(1200)) * 5:
        hits += memo.get(key) == -key
        memo.put(key, -key)
    assert len(memo) == 1000
    assert hits > 2400


@pytest.mark.parametrize("partitions", [1, 6, 97])
@given(key=st.binary(max_size=80))
def test_a_key_goes_to_the_partition_that_kafkas_own_producer_picks(partitions, key):
    every = list(range(partitions))
    assert partition_of(key, partitions) == DefaultPartitioner()(key, every, every)


async def test_polls_that_wait_on_something_else_do_not_crowd_out_the_rest():
    is_mended = asyncio.Event()

    async def answer(post):
        if post.body == b"slow" and not post.overload:
            await is_mended.wait()
        return DirectReply(b"{}", post.overload and 1)

    async def is_shed(body):
        inbox, sent = asyncio.Queue(), asyncio.Queue()
        inbox.put_nowait({"body": body})
        scope = {"type": "http", "method": "POST", "path": "/paws", "query_string": b""}
        await app(scope | {"headers": [(b"content-length", b"4")]}, inbox.get, sent.put)
        return b"retry-after" in dict(sent.get_nowait()["headers"])

    app = RequestMiddleware(None, {"/paws": answer}, most_waiting=3)
    slow = asyncio.gather(*(is_shed(b"slow") for _ in range(4)))
    await asyncio.sleep(0.01)
    assert not await is_shed(b"fast")
    is_mended.set()
    assert await slow == [False, False, False, True]
