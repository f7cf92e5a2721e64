from contextlib import closing
from datetime import timedelta

import pytest

from wsdb.installation import Installation
from wsdb_notification import tables
from wsdb_notification.health import notification_checks
from wsdb_runtime.clock import system_clock
from wsdb_runtime.settings import Settings


@pytest.mark.parametrize(
    ("deliveries", "expected"),
    [
        ([("smtp", "delivered", 0)], "ok"),
        ([("smtp", "kept", 0)], "degraded"),
        ([("smtp", "waiting", 0), ("webhook", "delivered", 0)], "degraded"),
        ([("webhook", "failed", 0), ("webhook", "delivered", 0)], "ok"),
        ([("webhook", "failed", 0), ("webhook", "delivered", 2)], "degraded"),
        ([("webhook", "failed", 25)], "ok"),
    ],
)
async def test_deliveries_are_degraded_when_none_of_a_kind_gets_through(
    tmp_path, deliveries, expected
):
    with closing(Installation(Settings(data_dir=tmp_path))) as installation:
        with (store := installation.store("notification")).write() as connection:
            for number, (method, state, hours_ago) in enumerate(deliveries):
                time = system_clock() - timedelta(hours=hours_ago)
                row = dict.fromkeys(("id", "message_id", "target", "recipient"), str(number))
                row |= {"method": method, "state": state, "created_at": time, "due_at": time}
                connection.execute(tables.deliveries.insert().values(row))
                attempt = {"delivery_id": row["id"], "number": 1, "at": time, "outcome": state}
                connection.execute(tables.attempts.insert().values(attempt))
        (check,) = notification_checks(store, system_clock)
        assert (await check.run()).status == expected
