"""The weekly digest, from the history's grants to a subscriber's queue. Time 0 is a Monday."""

import asyncio

import pytest
import sqlalchemy as sa

from tests.services.wsdb_history.test_answers import PORTABLE, claim
from tests.services.wsdb_history.test_stations import add_station, beyond, km
from tests.support.history import DAY_S, HOUR_S, poll
from tests.support.subscriptions import add_subscription
from wsdb_history.lookups import digests, lookup
from wsdb_history.lookups.requests import LookUps
from wsdb_notification import tables as notification
from wsdb_notification.handlers import NotificationHandlers
from wsdb_runtime.messaging.events import unseal
from wsdb_runtime.messaging.topics import DIGESTS
from wsdb_runtime.storage import outbox

WEEK_S = 7 * DAY_S
MONDAY_S = 2 * WEEK_S + HOUR_S


class InThisProcess(LookUps):
    async def apart(self, work, *arguments):
        return work(*arguments)


def published_at(history, now_s, heard_s=None):
    history.now_s, settings = now_s, history.installation.settings
    history.receive(history.replica.checkpoint(heard_s or now_s))
    look_ups = InThisProcess(history.store, history.directory, settings, history.clock)
    asyncio.run(digests.publish_digests(look_ups))
    with history.store.read() as connection:
        return [
            unseal(DIGESTS, r) for _, r in outbox.read_after(connection, 0, [DIGESTS.name], None)
        ]


def record(history, day, serial, channel, beyond_km, **more):
    history.now_s = day * DAY_S
    history.record(poll(serial, day * DAY_S, {channel: 20}, beyond(beyond_km), **more))


@pytest.fixture(autouse=True)
def two_weeks(history):
    add_station(history, "KAAA", "7")
    add_station(history, "KBBB", "8", channel=30)
    claim(history, *({"callsign": c, "facility_id": f} for c, f in (("KAAA", "7"), ("KBBB", "8"))))
    for serial, channel in {"known": 21, "retuned": 20, "backed off": 21, "gone": 21}.items():
        record(history, 1, serial, channel, 30)
    for serial, channel in {"known": 21, "retuned": 21, "backed off": 20}.items():
        record(history, 8, serial, channel, 30)
    record(history, 9, "{new}", 22, 5)
    record(history, 9, "laptop", 21, 50, **PORTABLE)


def test_a_digest_lists_the_devices_that_are_new_or_newly_on_the_stations_channel(history):
    (event,) = published_at(history, MONDAY_S)
    (week,) = event.message.stations
    assert (week.station.callsign, week.new_fixed_devices, week.new_cells) == ("KAAA", 2, 1)
    assert [(each.serial, each.relation) for each in week.nearest] == [
        ("{new}", "adjacent"),
        ("retuned", "co-channel"),
        ("", "co-channel"),
    ]
    assert (week.nearest[0].distance_km, event.message.has_gaps) == (km(5), False)


def test_a_week_is_told_once_when_its_grants_are_in_and_a_quiet_one_never(history):
    assert published_at(history, MONDAY_S, heard_s=13 * DAY_S) == []
    assert len(published_at(history, MONDAY_S)) == 1
    with history.store.write() as connection:  # as if the round had been cut short
        outbox.move_cursor(connection, digests.LAST_WEEK, 0)
    assert len(published_at(history, MONDAY_S + 60)) == 1
    assert len(published_at(history, MONDAY_S + WEEK_S)) == 1


def test_a_suspended_account_gets_no_digest(history, monkeypatch):
    restrictions = history.directory.restrictions(None, history.clock())
    restrictions.suspension_reasons["tv"] = "Not the licensee"
    monkeypatch.setattr(type(history.directory), "restrictions", lambda *_: restrictions)
    assert published_at(history, MONDAY_S) == []


@pytest.mark.parametrize(("limit", "words"), [(2, "may list 2 grants"), (None, "wsdb failed")])
def test_a_station_that_cannot_be_looked_up_is_said_to_be_left_out(
    history, monkeypatch, limit, words
):
    monkeypatch.setattr(lookup, "MOST_GRANTS", limit)
    (event,) = published_at(history, MONDAY_S)
    assert words in event.message.stations[0].refusal


@pytest.mark.parametrize(("days_late", "hearers"), [(0, ["group"]), (8, [])])
def test_a_digest_goes_once_to_those_who_may_and_wish_to_hear_it(history, days_late, hearers):
    store = history.installation.store("notification")
    for name, account, callsign, more in (
        ("group", "tv", "KAAA", {}),
        ("another station", "tv", "KBBB", {}),
        ("unapproved", "tv", "KAAA", {"is_approved": False}),
        ("unwilling", "tv", "KAAA", {"wants_digest": False}),
        ("another account", "rival", "KAAA", {}),
    ):
        add_subscription(store, name, account, callsign, email="desk@example.com", **more)
    with store.write() as connection:
        for callsign, facility_id in (("KAAA", "7"), ("KBBB", "8")):
            match = notification.claims.update().filter_by(callsign=callsign)
            connection.execute(match.values(station=callsign, facility_id=facility_id))
    events = published_at(history, MONDAY_S)
    history.now_s += days_late * DAY_S
    NotificationHandlers(store, history.clock).on_digests(2 * events)
    with store.read() as connection:
        told = connection.scalars(sa.select(notification.deliveries.c.subscription_id)).all()
        texts = connection.scalars(sa.select(notification.messages.c.text)).all()
    assert told == hearers
    for text in texts:
        assert "KAAA: 2 new fixed devices and 1 new area with portable or mobile devices" in text
        assert "km from the contour: WS1 {new} at " in text
