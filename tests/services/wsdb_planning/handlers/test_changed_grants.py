"""A grant that many data versions reach is worked out again once, and never less."""

from datetime import UTC, datetime, timedelta
from unittest.mock import AsyncMock, Mock

import pytest

from tests.support.worlds import World
from wsdb_events.v1.spectrum_pb2 import Grant, GrantToReview
from wsdb_notification.messages import changed_grant_message
from wsdb_planning.handlers.changed_grants import GrantReview
from wsdb_protection.answers import Answers
from wsdb_runtime.clock import system_clock
from wsdb_runtime.messaging.events import seal, unseal
from wsdb_runtime.messaging.topics import CHANGED_GRANTS, GRANT_REVIEWS

THEATRE = {"lat": 39.5, "lon": -101.9}


class Scene:
    def __init__(self, folder):
        self.world, self.bus = World(folder), AsyncMock()
        self.began = datetime.now(UTC).replace(microsecond=0)
        self.world.load_stations({"channel": 5})
        evaluator, follower = self.world.planner.evaluator, Mock(catch_up=AsyncMock())
        answers = Answers(evaluator.rules, evaluator.terrain, follower, None)
        answers.snapshot = lambda: self.world.planner.snapshot
        self.handle = GrantReview(answers, Mock(bus=self.bus, clock=system_clock)).handle

    def book(self, channel, from_h=0, until_h=1):
        times = {"start": self.after(from_h), "end": self.after(until_h)}
        form = {"callsign": "WMIC", "channels": [channel], "points": [THEATRE]}
        self.world.register("microphones", **form, **times)

    def after(self, hours):
        return self.began + timedelta(hours=hours)

    def review(self, serial="A"):
        grant = Grant(serial=serial, device_class="fixed", site=THEATRE, agl_m=8)
        grant.powers_dbm.update({20: 36, 21: 36})
        review = GrantToReview(grant=grant, grant_event_id="1", data_version=1)
        return unseal(GRANT_REVIEWS, seal(GRANT_REVIEWS, serial, review, system_clock()))

    @property
    def told(self):
        records = (each for call in self.bus.send.call_args_list for each in call.args[0])
        changes = (unseal(CHANGED_GRANTS, each).message for each in records)
        return [(each.serial, [loss.channel for loss in each.losses]) for each in changes]


@pytest.fixture
def scene(tmp_path):
    scene = Scene(tmp_path)
    scene.book(20)
    return scene


async def test_each_grant_is_reviewed_once_under_each_version(scene):
    await scene.handle([scene.review(), scene.review(), scene.review("B")])
    await scene.handle([scene.review()])
    scene.book(21)
    await scene.handle([scene.review()])
    assert scene.told == [("A", [20]), ("B", [20]), ("A", [20, 21])]


async def test_an_operator_is_told_from_when_and_until_when_a_channel_is_lost(scene):
    scene.book(21, 20, 23)
    scene.book(21, 44, 70)  # which outlasts the 48 hours of a schedule
    await scene.handle([scene.review()])
    (record,) = scene.bus.send.call_args.args[0]
    message = changed_grant_message(unseal(CHANGED_GRANTS, record).message)
    loss = message.data["losses"][1]
    times = [datetime.fromisoformat(e[end]) for e in loss["periods"] for end in ("from", "until")]
    assert times == [scene.after(hours) for hours in (20, 23, 44, 70)]
    assert [datetime.fromisoformat(loss[end]) for end in ("from", "until")] == times[::3]
    assert (
        f"gone from {times[0]:%Y-%m-%d %H:%M} UTC until {times[1]:%Y-%m-%d %H:%M}" in message.text
    )


async def test_a_review_that_could_not_be_sent_is_done_again(scene):
    scene.bus.send.side_effect = [ConnectionError, None]
    with pytest.raises(ConnectionError):
        await scene.handle([scene.review()])
    await scene.handle([scene.review()])
    assert scene.told == [("A", [20])] * 2
