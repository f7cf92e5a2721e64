"""A job sends each list to the service that keeps it, and a command writes all of them or none."""

import asyncio
import json
from contextlib import closing
from datetime import timedelta

import pytest
import sqlalchemy as sa

from tests.support.certified_lists import grant
from tests.support.daily_export import DailyExport, refresh
from tests.support.in_process import serving
from tests.support.list_owners import list_consumers, owners_running
from tests.support.uploads import Upload
from tests.support.worlds import STATION, World, write_csv
from wsdb.import_steps import take_import_step
from wsdb.importing import files, lists
from wsdb_ingestion.uploads.claims import claim_next
from wsdb_ingestion.uploads.files import UploadedFile
from wsdb_ingestion.uploads.jobs import ImportJobs
from wsdb_notification import addresses
from wsdb_notification import tables as notification
from wsdb_registry import tables as registry
from wsdb_runtime.access import audit
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import RefusalError, UnavailableError
from wsdb_runtime.messaging.events import unseal
from wsdb_runtime.messaging.topics import IMPORTED_LISTS
from wsdb_runtime.storage import outbox

NO_LISTS = [], [], []


def held(name):
    """Gives the FCC IDs, serials and addresses that `Site.paths(name)` lists."""
    return [f"{name}-1"], [name], [f"{name.lower()}@example.com"]


class Site(World):
    def __init__(self, folder, **settings):
        super().__init__(folder, reach=1, **settings)
        self.store = self.installation.store("ingestion")
        self.jobs = ImportJobs(self.store, system_clock)

    def paths(self, name):
        (fcc_id,), (serial,), (email,) = held(name)
        rows = {
            "stations": STATION,
            "certified": {"fcc_id": fcc_id},
            "devices": {"fcc_id": fcc_id, "serial": serial, "latitude": 39, "longitude": -100},
            "addresses": {"callsign": "KAAA", "email": email},
        }
        return [write_csv(self.folder / f"{file}.csv", [row]) for file, row in rows.items()]

    def step(self):
        claim = claim_next(self.store, system_clock())
        try:
            take_import_step(self.installation.settings, claim)
        except RefusalError as error:  # as the runner does
            claim.fail(str(error))
        return self.jobs.find(claim.job.id)

    def preview(self, name):
        paths = self.paths(name)
        named = [UploadedFile(name=path.name, size_bytes=path.stat().st_size) for path in paths]
        job_id = self.jobs.begin_upload(named, None).id
        for number, path in enumerate(paths):
            self.jobs.store_part(job_id, number, 0, path.read_bytes())
        self.jobs.ask_for_preview(job_id)
        return self.step()

    def apply(self, previewed):
        self.jobs.ask_to_apply(previewed.id, is_forced=True)
        return self.step()

    def upload(self, name):
        return self.apply(self.preview(name))

    def sent(self):
        with self.store.read() as connection:
            rows = outbox.read_after(connection, 0, [IMPORTED_LISTS.name], None)
        return [unseal(IMPORTED_LISTS, record) for _, record in rows]

    def deliver(self, events):
        for consumer in list_consumers(self.installation).values():
            asyncio.run(consumer.handle(events))

    def column(self, owner, column):
        with self.installation.store(owner).read() as connection:
            return connection.scalars(sa.select(column)).all()

    def lists(self):
        return (
            self.column("registry", registry.certified.c.fcc_id),
            [row["serial"] for row in self.column("registry", registry.shared_devices.c.row)],
            self.column("notification", notification.addresses.c.email),
        )

    def actors(self):
        return [self.column(owner, audit.trail.c.actor) for owner in ("registry", "notification")]


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)


@pytest.fixture
def _no_waiting(monkeypatch):
    monkeypatch.setattr(lists, "LONGEST_WAIT_S", 0)


def test_an_upload_is_applied_once_every_owner_has_stored_its_list(site):
    with owners_running(site.installation):
        previewed = site.preview("NEW")
        assert (site.sent(), site.lists()) == ([], NO_LISTS)
        assert (site.apply(previewed).state, site.lists()) == ("applied", held("NEW"))


@pytest.mark.usefixtures("_no_waiting")
def test_an_upload_writes_no_other_store_and_says_which_owners_are_behind(site):
    job = site.upload("NEW")
    assert (job.state, site.lists(), len(site.in_force())) == ("failed", NO_LISTS, 1)
    assert "the registry service has not yet stored the certified list" in job.failure
    assert "the notification service has not yet stored the addresses list" in job.failure
    site.deliver(site.sent())
    assert site.lists() == held("NEW")


@pytest.mark.usefixtures("_no_waiting")
def test_a_repeated_list_is_stored_once_in_the_name_of_who_approved_it(site):
    previewed = site.preview("NEW")
    token = audit.actor.set("key 7")
    site.apply(previewed)
    audit.actor.reset(token)
    site.deliver(site.sent() * 2)
    assert site.actors() == [["key 7"], ["key 7"]]


@pytest.mark.usefixtures("_no_waiting")
@pytest.mark.parametrize("clock_set_back", [timedelta(), timedelta(days=1)])
@pytest.mark.parametrize("is_by_command", [False, True])
def test_a_late_list_does_not_undo_a_newer_one(site, monkeypatch, clock_set_back, is_by_command):
    site.load(*site.paths("FIRST"))
    monkeypatch.setattr(files, "system_clock", lambda: system_clock() - clock_set_back)
    site.upload("OLD")
    site.upload("OLDISH")
    late = site.sent()
    if is_by_command:
        site.load(*site.paths("NEW"), is_forced=True)
    else:
        site.upload("NEW")
        site.deliver(site.sent()[len(late) :])
    site.deliver(late)
    assert site.lists() == held("NEW")


def test_an_upload_that_a_command_overtakes_is_not_called_applied(site, monkeypatch):
    wait = lists.ListSender.wait_until_stored

    def overtaken(sender):
        site.load(*site.paths("NEW"))
        wait(sender)

    monkeypatch.setattr(lists.ListSender, "wait_until_stored", overtaken)
    job = site.upload("OLD")
    assert (job.state, site.lists()) == ("failed", held("NEW"))
    assert "a newer import has replaced the certified list" in job.failure


@pytest.mark.usefixtures("_no_waiting")
def test_late_lists_do_not_undo_a_refresh(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with closing(DailyExport()) as export:
        site, whole = Site(tmp_path, **export.settings), export.fcc_ids

        def fetch(fcc_ids):
            export.fcc_ids = fcc_ids
            export.publish()
            refresh(site.installation, is_forced=fcc_ids is whole)

        fetch(whole)
        fetch(whole[5:])
        site.jobs.begin_release("certified-device")
        site.apply(site.step())
        site.upload("OLD")
        fetch(whole)
    site.deliver(site.sent())
    fcc_ids, serials, _ = site.lists()
    assert "certified-removals" in [event.message.kind for event in site.sent()]
    assert (sorted(fcc_ids), "OLD" in serials) == (sorted([*whole, "OLD-1"]), False)


def test_a_list_too_large_for_an_event_is_refused_at_the_preview(site, monkeypatch):
    monkeypatch.setattr(lists, "MOST_LIST_BYTES", 10)
    job = site.preview("NEW")
    assert (job.state, "Run `wsdb import`" in job.failure) == ("failed", True)


def test_a_command_imports_nothing_if_its_last_list_cannot_be_written(site, monkeypatch):
    def fail(*_):
        raise UnavailableError("store-unavailable", "the disk is full")

    monkeypatch.setattr(addresses, "replace_addresses", fail)
    with pytest.raises(UnavailableError):
        site.load(*site.paths("NEW"))
    assert (site.lists(), site.in_force(), site.sent()) == (NO_LISTS, [], [])


def test_a_servers_own_services_store_the_lists_that_are_uploaded_to_it(site):
    rows = grant("GOOD", "WG1"), grant("GONE", status="Set Aside")
    with serving(site.installation.settings) as server:
        for content in (json.dumps(rows).encode(), site.paths("NEW")[-1].read_bytes()):
            assert Upload.of(server, server.admin, "list", content).apply()["state"] == "applied"
        assert site.lists() == (["GOOD"], [], ["new@example.com"])
        assert site.column("registry", registry.certified.c.equipment_classes) == [["WG1"]]
