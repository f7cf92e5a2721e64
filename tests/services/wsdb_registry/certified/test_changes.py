"""What an import or a fetch of certified FCC IDs changes."""

from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa

from tests.support.certified_lists import fccs_list, grant
from wsdb.installation import Installation
from wsdb_registry.certified.changes import commit_certified, plan_certified, plan_removal
from wsdb_registry.certified.fcc_list import CertifiedList
from wsdb_registry.certified.models import certified_fcc_ids, certified_message, certified_summary
from wsdb_runtime.access import audit
from wsdb_runtime.messaging.events import Record, unseal
from wsdb_runtime.messaging.topics import CERTIFIED
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage.outbox import outbox

NOW = datetime(2027, 3, 1, tzinfo=UTC)
SIX = [f"FCC-{number}" for number in range(6)]


@pytest.fixture
def connection(tmp_path):
    with (
        closing(Installation(Settings(data_dir=tmp_path))) as installation,
        installation.store("registry").write() as connection,
    ):
        yield connection


def fetch(connection, *rows, now=NOW):
    change = plan_certified(connection, fccs_list(*rows), is_fetched=True)
    commit_certified(connection, change.without_suspicious_loss(), now)
    return change


def import_ids(connection, *fcc_ids):
    change = plan_certified(connection, CertifiedList.of(fcc_ids), is_fetched=False)
    commit_certified(connection, change, NOW)
    return change


def test_neither_source_removes_what_the_other_holds(connection):
    import_ids(connection, "OWN-1", "BOTH")
    assert fetch(connection, grant("BOTH"), grant("FCC-0")).added == ["FCC-0"]
    change = import_ids(connection, "OWN-1")
    assert (change.removed, change.objection) == ([], None)
    change = fetch(connection, grant("BOTH"), grant("FCC-0"), grant("OWN-1", status="Set Aside"))
    assert "set aside OWN-1, still certified" in change.warnings[0]
    assert certified_fcc_ids(connection) == ["BOTH", "FCC-0", "OWN-1"]


def test_a_fetch_may_lose_a_few_whatever_their_share_but_an_import_may_not(connection):
    fetch(connection, *map(grant, SIX))
    change = fetch(connection, *map(grant, SIX[:3]))
    assert (change.objection, certified_fcc_ids(connection)) == (None, SIX[:3])
    import_ids(connection, "OWN-1", "OWN-2")
    assert "takes OWN-2 off" in import_ids(connection, "OWN-1").objection


def test_while_many_that_vanished_wait_the_rest_of_a_fetch_applies(connection):
    fetch(connection, *map(grant, SIX))
    change = fetch(connection, grant("NEW-1"), grant("FCC-0", status="Set Aside"))
    assert "FCC-1, FCC-2, FCC-3 and 2 more" in change.objection
    assert certified_fcc_ids(connection) == [*SIX[1:], "NEW-1"]
    assert change.without_suspicious_loss().sentences == [
        "Certified FCC IDs: 1 added, 1 removed, 6 in all.",
        "Now certified: NEW-1.",
        "No longer certified: FCC-0. That bars no devices.",
    ]
    commit_certified(connection, plan_removal(connection, change.suspicious), NOW + timedelta(9))
    assert (certified_fcc_ids(connection), certified_summary(connection)) == (["NEW-1"], (1, NOW))


def test_an_unknown_status_neither_adds_a_model_nor_removes_one(connection):
    fetch(connection, grant("OLD-1"))
    change = fetch(connection, grant("OLD-1", status="ZZ"), grant("NEW-1", status="ZZ"))
    assert (certified_fcc_ids(connection), change.entries) == (["OLD-1"], {"OLD-1": ("WGF",)})
    assert "'ZZ'" in change.warnings[0]
    assert "no longer shows a grant for OLD-1," in change.warnings[1]


def test_a_model_is_not_lost_to_a_record_that_cannot_be_read(connection):
    fetch(connection, grant("FCC-0"), grant("FCC-1"))
    assert fetch(connection, grant("FCC-0"), grant(None)).objection
    assert certified_fcc_ids(connection) == ["FCC-0", "FCC-1"]


def test_an_unchanged_list_is_published_with_its_new_time_and_is_not_audited(connection):
    assert certified_summary(connection) == (0, None)
    fetch(connection, grant("FCC-0"))
    fetch(connection, grant("FCC-0"), now=(later := NOW + timedelta(days=1)))
    assert certified_summary(connection) == (1, later)
    (event,) = connection.execute(sa.select(outbox.c["topic", "key", "value"]))
    assert unseal(CERTIFIED, Record(*event)).message == certified_message(connection)
    assert len(connection.execute(sa.select(audit.trail)).all()) == 1
