from contextlib import closing
from dataclasses import replace
from datetime import timedelta

import pytest

from wsdb.installation import Installation
from wsdb_ingestion.health import held_back_outcome, sources_outcome
from wsdb_ingestion.importing.sources import Hold, SourceKey, Sources
from wsdb_ingestion.status import status_of
from wsdb_runtime.access.certified import CertifiedSummary
from wsdb_runtime.clock import system_clock
from wsdb_runtime.settings import Settings

NOW, LINKS = system_clock(), SourceKey("wavedb", "link")


@pytest.fixture
def status_after(tmp_path):
    with closing(Installation(Settings(data_dir=tmp_path))) as installation:

        def status_after(change, stale=False):
            with (store := installation.store("ingestion")).write() as connection:
                change(Sources(connection))
            status = status_of(store, installation.rules, NOW, CertifiedSummary())
            return replace(status, stations_checked_at=NOW, stale=stale)

        yield status_after


def test_each_source_has_its_age_and_a_failure_or_old_stations_are_degraded(status_after):
    earlier = NOW - timedelta(hours=5)
    read = sources_outcome(status_after(lambda own: own.note_imported(LINKS, earlier)), NOW)
    assert (read.status, "link from wavedb: last read 5 hours ago" in read.detail) == ("ok", True)
    assert sources_outcome(status_after(lambda _: None, stale=True), NOW).status == "degraded"
    failed = sources_outcome(status_after(lambda own: own.note_tried(LINKS, NOW, "HTTP 403")), NOW)
    assert (failed.status, "5 hours ago. HTTP 403." in failed.detail) == ("degraded", True)


def test_a_loss_is_degraded_while_it_is_held_back(status_after):
    hold = Hold("40 of 50 would go", ["a"] * 40)
    held = held_back_outcome(status_after(lambda own: own.note_held(LINKS, NOW, hold)), NOW)
    assert (held.status, "40 of 50 would go" in held.detail) == ("degraded", True)
    applied = status_after(lambda own: own.note_imported(LINKS, NOW))
    assert held_back_outcome(applied, NOW).status == "ok"
