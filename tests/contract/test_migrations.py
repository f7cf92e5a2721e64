"""Stored rows open under the present tables, on SQLite and on PostgreSQL."""

import shutil
from contextlib import closing
from datetime import UTC, datetime

import pytest
import sqlalchemy as sa

from tests.support.worlds import ADMIN
from wsdb_ingestion import tables
from wsdb_ingestion.registrations.footprints import account_footprint
from wsdb_ingestion.registrations.registration_store import RegistrationStore
from wsdb_runtime.clock import system_clock
from wsdb_runtime.storage.schema import migrate
from wsdb_runtime.storage.store import Store

NOW = datetime(2027, 3, 1, tzinfo=UTC)


@pytest.fixture(params=["sqlite", "postgres"])
def store(request, tmp_path):
    if request.param == "sqlite":
        store = Store.on_sqlite("ingestion", tmp_path)
    else:
        url = request.getfixturevalue("servers").new_database()["database_url"]
        store = Store.on_postgres("ingestion", url)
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
