import asyncio
from collections import Counter

from wsdb_runtime.concurrency.callers import Caller, Rank, RequestContext, current_request
from wsdb_runtime.concurrency.waiting import give_way


async def test_long_jobs_resume_in_order_and_never_two_in_an_iteration_of_the_loop():
    iteration, pieces = 0, []

    async def job(name):
        for _ in range(3):
            await give_way()
            pieces.append((name, iteration))

    jobs = asyncio.gather(*map(job, "abcd"))
    while not jobs.done():
        iteration += 1
        await asyncio.sleep(0)
    assert "".join(name for name, _ in pieces) == "abcd" * 3
    assert max(Counter(at for _, at in pieces).values()) == 1


async def test_a_caller_does_not_wait_behind_all_of_anothers_jobs():
    resumed = []

    async def job(account):
        current_request.set(RequestContext(Caller(Rank.DEVICE, account), None))
        await give_way()
        resumed.append(account)

    await asyncio.gather(*map(job, ["busy"] * 32 + ["modest"]))
    assert resumed.index("modest") <= 2
