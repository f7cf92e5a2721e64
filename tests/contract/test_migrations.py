"""Stored rows open under the present tables, on SQLite and on PostgreSQL."""

import shutil
from contextlib import closing
from datetime import UTC, datetime

import pytest
import shapely
import sqlalchemy as sa

from tests.support.worlds import ADMIN
from wsdb_events.v1.protection_pb2 import ProtectedEntity, Zone
from wsdb_geo.earth import Position
from wsdb_ingestion import tables
from wsdb_ingestion.forms.footprints import account_footprint
from wsdb_ingestion.registrations.booking_warnings import station_warnings
from wsdb_ingestion.registrations.registration_store import RegistrationStore
from wsdb_runtime.clock import system_clock
from wsdb_runtime.storage.schema import migrate
from wsdb_runtime.storage.store import Store

NOW = datetime(2027, 3, 1, tzinfo=UTC)


@pytest.fixture
def store(empty_database, tmp_path):
    url = empty_database.get("database_url")
    store = Store.on_postgres("ingestion", url) if url else Store.on_sqlite("ingestion", tmp_path)
    with closing(store):
        yield store


def test_earlier_registrations_open_and_count_toward_their_account(store, tmp_path):
    (earlier := tmp_path / "migrations").mkdir()
    for number in (1, 2, 3):
        shutil.copy(tables.MIGRATIONS / f"ingestion_000{number}.py", earlier)
    migrate(store, earlier)
    stored = {
        "booking": ({"points": [{"lat": 39, "lon": -101}, {"lat": 40, "lon": -102}]}, 2028),
        "link": ({"receiver": {"lat": 38, "lon": -100}}, 2028),
        "ended": ({"points": [{"lat": 30, "lon": -90}]}, 2026),
        "hospital": ({"perimeter": {}}, None),
    }
    columns = [sa.column(c.name, c.type) for c in tables.registrations.c if c.name != "warnings"]
    released = sa.table("registrations", *columns)
    with store.write() as connection:
        for name, (details, year) in stored.items():
            row = {"id": name, "subject": "microphones", "account": "theatre", "details": details}
            row |= {"flags": [], "is_flagged": False, "registered_at": NOW}
            row["expires_at"] = year and NOW.replace(year=year)
            connection.execute(released.insert().values(row))

    migrate(store, tables.MIGRATIONS)
    booking = RegistrationStore(store, None, None, system_clock).find(ADMIN, "booking")
    assert (booking.warnings, booking.is_suspended) == ([], False)
    with store.read() as connection:
        total = account_footprint(connection, "theatre", NOW)
    assert (total.site_count, *total[2:]) == (4, 38, -102, 40, -100)


def test_a_booking_is_warned_of_a_station_stored_before_stations_were_indexed(store, tmp_path):
    (earlier := tmp_path / "migrations").mkdir()
    for number in range(1, 8):
        shutil.copy(tables.MIGRATIONS / f"ingestion_000{number}.py", earlier)
    migrate(store, earlier)
    contour = Zone(geometry=shapely.box(-103, 39, -101, 41).wkb)
    station = ProtectedEntity(name="KAAA", channel=30, zones=[contour])
    row = {"id": "a", "since_version": 1, "kind": "tv-station", "source": "lms", "name": "KAAA"}
    row |= {"rows": [{"latitude": 39.9, "longitude": -102.1, "channel": 30}], "digest": b""}
    with store.write() as connection:
        connection.execute(
            tables.entities.insert(), [row | {"entity": station.SerializeToString()}]
        )

    migrate(store, tables.MIGRATIONS)
    with store.read() as connection:
        (warning,) = station_warnings(connection, [Position(40.2, -101.5)], [30])
        assert station_warnings(connection, [Position(40.2, -101.5)], [31]) == []
    assert "KAAA (channel 30)" in warning
