"""What a broadcaster is told when its station's channel or contour changes."""

import asyncio
import math
from contextlib import closing

import pytest
import shapely
import sqlalchemy as sa

from tests.services.wsdb_notification.test_claims import events
from tests.support.subscriptions import add_subscription
from tests.support.worlds import away
from wsdb.installation import Installation
from wsdb_events.v1.protection_pb2 import ProtectionChange
from wsdb_notification import tables
from wsdb_notification.handlers import NotificationHandlers
from wsdb_notification.station_changes import read_earlier_contours
from wsdb_runtime.clock import system_clock
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import PROTECTION
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage import outbox


def station(name, channel, km=20, source="lms", callsign=None, **record):
    ring = shapely.Polygon([away(39.5, -100.5, bearing, km)[::-1] for bearing in range(360)])
    record |= {"facility_id": str(ord(name[1])), "country": "USA"}
    entity = {"id": f"{source}/{name}/{channel}", "name": callsign or name, "channel": channel}
    return ProtectionChange(
        entity=entity | {"zones": [{"geometry": ring.wkb}], "tv_station": record}
    )


def removal(name, channel):
    return ProtectionChange(removed_entity_id=f"lms/{name}/{channel}")


def version(number):
    return ProtectionChange(version={"number": number})


FIRST = [station("KAAA", 20), station("KBBB", 21), station("KCCC", 22), version(1)]
SECOND = [removal("KAAA", 20), station("KAAA", 30), station("KBBB", 21, km=10), version(2)]


class Group:
    """An account with one subscription to KAAA and KBBB."""

    def __init__(self, installation):
        self.installation, self.store = installation, installation.store("notification")
        add_subscription(self.store, "s", "group", "KAAA", "KBBB", email="desk@example.com")

    def load(self, *changes):
        """One event at a time, since a consumer's batch may end anywhere."""
        for each in events(PROTECTION, changes):
            NotificationHandlers(self.store, system_clock).on_protection_changes([each])

    def letters(self):
        sent = sa.select(tables.messages).where(
            tables.deliveries.c.message_id == tables.messages.c.id
        )
        with self.store.read() as connection:
            return connection.execute(sent.order_by(tables.messages.c.created_at)).all()


@pytest.fixture
def group(tmp_path):
    with closing(Installation(Settings(data_dir=tmp_path))) as installation:
        yield Group(installation)


def test_one_letter_tells_of_all_the_groups_stations_that_an_import_changed(group):
    add_subscription(group.store, "t", "hopeful", "KAAA", is_approved=False, email="a@example.com")
    group.load(*FIRST, station("KCCC", 22, km=5), *SECOND)
    (letter,) = group.letters()
    assert letter.subject == "The protection of KAAA, KBBB has changed"
    assert "KAAA moves from channel 20 to 30." in letter.text
    areas = f"covered {math.pi * 20**2:,.0f} km², and now covers {math.pi * 10**2:.0f} km²"
    assert f"KBBB has a new contour on channel 21. It {areas}." in letter.text


def test_a_station_that_goes_and_comes_back_is_told_each_time(group):
    group.load(*FIRST, removal("KAAA", 20), version(2), station("KAAA", 20), version(3))
    gone, back = group.letters()
    assert "KAAA is no longer protected on channel 20." in gone.text
    assert "KAAA is protected again, on channel 20" in back.text


@pytest.mark.parametrize(
    "later",
    [
        pytest.param([], id="a first import"),
        pytest.param([station("KAAA", 20, erp_kw=5), version(2)], id="another field"),
        pytest.param([station("KAAA", 20, km=20 + 1e-9), version(2)], id="rounding"),
        pytest.param([station("KAAA", 20, source="cdbs"), version(2)], id="a second source"),
        pytest.param([station("KAAA", 20, callsign="KZZZ"), version(2)], id="a new call sign"),
        pytest.param([removal("KAAA", 20), station("KAAA", 20), version(1)], id="a repair"),
    ],
)
def test_what_leaves_the_channel_and_contour_as_they_were_is_not_told(group, later):
    group.load(*FIRST, *later)
    assert group.letters() == []


def test_reading_the_topic_again_tells_nothing_more(group):
    third = [station("KBBB", 21, km=15), version(3)]
    group.load(*FIRST, *SECOND, *third)
    told = group.letters()
    group.load(*FIRST, *SECOND, *third, station("KCCC", 23), version(4))
    assert group.letters() == told
    assert len(told) == 2


def test_the_first_change_after_an_upgrade_is_told(group):
    group.load(*FIRST)
    with group.store.write() as connection:  # as the migration leaves them
        connection.exec_driver_sql("UPDATE stations SET contour = NULL")
        connection.exec_driver_sql("UPDATE claims SET known_contours = NULL")
    with group.installation.store("ingestion").write() as connection:
        keyed = ((each.entity.id or "version", each) for each in FIRST)
        outbox.append(connection, [seal(PROTECTION, *each, system_clock()) for each in keyed])
    asyncio.run(read_earlier_contours(group.store, group.installation.new_bus()))
    group.load(station("KBBB", 21, km=10), version(2))
    assert [each.subject for each in group.letters()] == ["The protection of KBBB has changed"]
