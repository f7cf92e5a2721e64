"""Requests that share a commit keep their own outcomes."""

import asyncio

from wsdb_runtime.storage.shared_commits import SharedCommits


async def test_those_that_arrive_together_share_commits_up_to_the_size_allowed():
    batches = []

    async def commit(items):
        batches.append(items)
        return [ValueError(each) if each == 2 else -each for each in items]

    commits = SharedCommits(commit, most_size=5)
    waiting = (commits.submit(each, size=each) for each in (1, 2, 3, 9, 4))
    outcomes = await asyncio.gather(*waiting, return_exceptions=True)
    assert batches == [[1, 2], [3], [9], [4]]
    assert list(map(repr, outcomes)) == ["-1", "ValueError(2)", "-3", "-9", "-4"]


async def test_a_failed_commit_fails_its_own_callers_and_one_that_leaves_harms_nobody():
    may_end = asyncio.Event()

    async def commit(items):
        await may_end.wait()
        if "doomed" in items:
            raise OSError
        return items

    commits = SharedCommits(commit, most_size=2)
    names = "leaves", "stays", "doomed", "beside it", "later"
    tasks = [asyncio.create_task(commits.submit(each)) for each in names]
    assert (await asyncio.wait(tasks, timeout=0.01))[0] == set()
    tasks[0].cancel()
    may_end.set()
    outcomes = await asyncio.gather(*tasks[1:], return_exceptions=True)
    assert list(map(repr, outcomes)) == ["'stays'", "OSError()", "OSError()", "'later'"]
