import asyncio
from itertools import count

import pytest

from wsdb_runtime.concurrency.single_flight import single_flight


def numbered_runs():
    numbers = count(1)

    async def run():
        number = next(numbers)
        await asyncio.sleep(0)
        return number

    return single_flight(run)


async def test_all_who_ask_together_share_a_run_and_whoever_asks_later_gets_another():
    ask = numbered_runs()
    assert await asyncio.gather(ask(), ask(), ask()) == [1, 1, 1]
    assert await ask() == 2


async def test_a_caller_who_leaves_does_not_end_the_run_for_the_others():
    ask = numbered_runs()
    leaving, staying = asyncio.create_task(ask()), asyncio.create_task(ask())
    await asyncio.sleep(0)
    leaving.cancel()
    assert await staying == 1


async def test_a_failure_is_not_remembered():
    divisors = iter([0, 1])

    async def divide():
        return 1 / next(divisors)

    ask = single_flight(divide)
    with pytest.raises(ZeroDivisionError):
        await ask()
    assert await ask() == 1
