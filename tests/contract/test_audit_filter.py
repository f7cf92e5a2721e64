from contextlib import closing
from datetime import UTC, datetime

import pytest

from wsdb.installation import Installation
from wsdb_runtime.access import audit
from wsdb_runtime.access.audit_filter import AuditFilter
from wsdb_runtime.settings import Settings

ENTRIES = [
    ("Ana@example.org of acme", "subscribe", "s1", {}),
    ("key 0a1b of acme", "unsubscribe", "s1", {"note": "a NUL: \0"}),
    ("key 0c2d of Acme", "store fence", "f1", {"name": '"account": "acme"'}),
    ("key 0e3f of staff", "create key", "0a1b", {"role": "device", "account": "acme"}),
    ("key 0e3f of staff", "suspend account", "acme", {}),
    ("wsdb", "create key", "0c2d", {"account": "acme-2"}),
]


def test_entries_are_picked_by_actor_account_action_and_time(empty_database, tmp_path):
    with closing(Installation(Settings(data_dir=tmp_path, **empty_database))) as installation:
        with (store := installation.store("registry")).write() as connection:
            audit.record_all(connection, [audit.NewEntry(*each) for each in ENTRIES])
            day = audit.trail.update().where(audit.trail.c.number < 3)
            connection.execute(day.values(at=datetime(2020, 5, 1, 12, tzinfo=UTC)))
        for asked, numbers in [
            ({}, [6, 5, 4, 3, 2, 1]),
            ({"actor": "ana@"}, [1]),
            ({"actor": "%"}, []),
            ({"account": "acme"}, [5, 4, 2, 1]),
            ({"account": "Acme"}, [3]),
            ({"account": "cme"}, []),
            ({"action": "subscribe"}, [1]),
            ({"action": "create", "account": "acme"}, [4]),
            ({"to": "2020-05-01T07:00-05:00"}, [2, 1]),
            ({"from": "2020-05-01T12:01"}, [6, 5, 4, 3]),
        ]:
            found = audit.entries(store, 0, 9, *AuditFilter(**asked).conditions())
            assert [each.number for each in found] == numbers, asked


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        (("--from", "Tuesday"), "'Tuesday' is not a time"),
        (("--from", "2021-01-01", "--to", "2020-01-01"), "`to` is before `from`"),
    ],
)
def test_the_command_names_a_bad_time(wsdb, options, fault):
    assert fault in wsdb.refusal("audit", *options)
