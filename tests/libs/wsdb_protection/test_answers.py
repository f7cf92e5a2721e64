import asyncio
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

from tests.support.worlds import World
from wsdb_engine import Query
from wsdb_geo.earth import Position
from wsdb_protection.answers import Answers
from wsdb_rules.devices import DeviceClass

VENUE = Position(39.5, -100.5)


async def test_a_crowd_of_polls_with_long_schedules_is_answered_one_in_an_iteration(tmp_path):
    world, now = World(tmp_path, reach=1), datetime.now(UTC)
    world.load_stations()
    for hours in range(1, 11):
        start = now + timedelta(hours=hours)
        times = {"start": start, "end": start + timedelta(minutes=30)}
        world.register(
            "microphones", callsign="WMIC", channels=[20], points=[VENUE._asdict()], **times
        )
    installation, follower = world.installation, SimpleNamespace(add=lambda _: None)
    answers = Answers(installation.rules, installation.terrain, follower, None)
    question = world.planner.snapshot, Query(VENUE, DeviceClass.MODE_2, 1.5), now
    assert len((await answers.outlook(*question)).periods) == 21
    iteration = 0

    async def poll():
        await answers.outlook(*question)
        return iteration

    polls = asyncio.gather(*(poll() for _ in range(8)))
    while not polls.done():
        iteration += 1
        await asyncio.sleep(0)
    assert len(set(polls.result())) == 8
