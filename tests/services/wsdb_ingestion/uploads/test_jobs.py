"""Import jobs, with the test in the place of the replicas that run them."""

from datetime import timedelta

import pytest
import sqlalchemy as sa
from pydantic import ValidationError

from tests.support.worlds import STATION, World, write_csv
from wsdb.import_steps import take_import_step
from wsdb_ingestion.tables import upload_parts
from wsdb_ingestion.uploads.claims import claim_next
from wsdb_ingestion.uploads.files import MOST_UPLOAD_BYTES, PART_BYTES, UploadedFile
from wsdb_ingestion.uploads.jobs import ImportJobs
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import RefusalError
from wsdb_runtime.http.paging import Paging

TEN = [STATION | {"callsign": f"K{n}AA", "channel": 20 + n} for n in range(10)]
ONE_MOVED = [TEN[0] | {"channel": 35}, *TEN[1:]]


class Desk:
    def __init__(self, folder):
        self.world = World(folder, reach=1)
        self.world.load_rows(TEN)
        self.store, self.ahead = self.world.installation.store("ingestion"), timedelta()
        self.jobs = ImportJobs(self.store, self.now)

    def now(self):
        return system_clock() + self.ahead

    def begin(self, size_bytes, name="new.csv"):
        return self.jobs.begin_upload([UploadedFile(name=name, size_bytes=size_bytes)], None).id

    def queue(self, rows_or_bytes, name="new.csv"):
        content = rows_or_bytes
        if not isinstance(content, bytes):
            content = write_csv(self.world.folder / name, content).read_bytes()
        job_id = self.begin(len(content), name)
        for part, start in reversed(list(enumerate(range(0, len(content), PART_BYTES)))):
            self.jobs.store_part(job_id, 0, part, content[start : start + PART_BYTES])
        return self.jobs.ask_for_preview(job_id).id

    def claim(self):
        return claim_next(self.store, self.now())

    def step(self, claim=None):
        take_import_step(self.world.installation.settings, claim := claim or self.claim())
        return self.jobs.find(claim.job.id)

    def channels(self):
        return sorted(stored.entity.channel for stored in self.world.in_force())

    def parts_held(self):
        with self.store.read() as connection:
            return connection.scalar(sa.select(sa.func.count()).select_from(upload_parts))


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


def test_a_file_in_several_parts_is_previewed_applied_and_rolled_back(desk):
    padded = [row | {"remarks": "x" * 60_000} for row in ONE_MOVED]
    job_id = desk.queue(padded)
    assert desk.parts_held() == 2
    preview = desk.step().preview
    assert preview.changed_channel.first == ["K0AA moves from channel 20 to 35"]
    assert (preview.added, preview.removed, preview.objections) == (1, 1, [])
    assert desk.channels() == [*range(20, 30)]

    desk.jobs.ask_to_apply(job_id, is_forced=False)
    assert desk.step().data_version == 2
    assert (desk.channels(), desk.parts_held()) == ([*range(21, 30), 35], 0)
    assert "K0AA moves from channel 20 to 35" in desk.jobs.report(job_id)

    rollback = desk.jobs.begin_rollback(1)
    assert desk.step().preview.changed_channel.first == ["K0AA moves from channel 35 to 20"]
    assert 35 in desk.channels()
    desk.jobs.ask_to_apply(rollback.id, is_forced=False)
    assert (desk.step().data_version, desk.channels()) == (3, [*range(20, 30)])


def test_an_import_or_rollback_that_drops_many_stations_must_be_forced(desk):
    job_id = desk.queue(TEN[:5])
    assert desk.step().preview.gone.count == 5
    with pytest.raises(RefusalError, match="5 of the 10"):
        desk.jobs.ask_to_apply(job_id, is_forced=False)
    desk.jobs.ask_to_apply(job_id, is_forced=True)
    assert (desk.step().state, len(desk.channels())) == ("applied", 5)

    desk.world.load_rows(TEN)
    rollback = desk.jobs.begin_rollback(2)
    desk.step()
    with pytest.raises(RefusalError, match="5 of the 10"):
        desk.jobs.ask_to_apply(rollback.id, is_forced=False)


def test_nothing_is_applied_if_it_would_now_do_more_than_its_preview_said(desk):
    job_id = desk.queue(ONE_MOVED)
    desk.step()
    desk.world.load_rows([*TEN, STATION | {"callsign": "KNEW", "channel": 33}])
    desk.jobs.ask_to_apply(job_id, is_forced=True)
    with pytest.raises(RefusalError, match="changed after the preview"):
        desk.step()
    assert desk.channels() == [*range(20, 30), 33]


def test_a_booking_made_after_the_preview_does_not_outdate_it(desk):
    job_id = desk.queue(ONE_MOVED)
    desk.step()
    times = {"start": desk.now(), "end": desk.now() + timedelta(hours=1)}
    points = [{"lat": 39.5, "lon": -100.5}]
    desk.world.register("microphones", callsign="WMIC", channels=[14], points=points, **times)
    desk.jobs.ask_to_apply(job_id, is_forced=False)
    assert desk.step().data_version == 3


def test_replicas_take_one_job_at_a_time_and_one_that_stalls_can_apply_nothing(desk):
    first = desk.queue(ONE_MOVED)
    desk.step()
    desk.jobs.ask_to_apply(first, is_forced=False)
    second = desk.queue(TEN)
    stalled = desk.claim()
    desk.ahead += timedelta(seconds=80)
    assert stalled.renew(desk.now())
    desk.ahead += timedelta(seconds=80)
    assert desk.claim() is None

    desk.ahead += timedelta(seconds=20)
    assert desk.claim().job.id == second
    assert "interrupted" in desk.jobs.find(first).failure
    assert not stalled.renew(desk.now())
    with pytest.raises(RefusalError):
        desk.step(stalled)
    assert 35 not in desk.channels()


def test_a_damaged_archive_is_named_as_it_was_uploaded(desk):
    desk.queue(b"PK\x03\x04 and no more", "stations.zip")
    with pytest.raises(RefusalError, match=r"^stations\.zip cannot be unpacked"):
        desk.step()


def test_uploads_are_bounded_and_must_be_whole(desk):
    with pytest.raises(RefusalError, match="64 MB in all"):
        desk.begin(MOST_UPLOAD_BYTES + 1)
    job_id = desk.begin(PART_BYTES + 3)
    with pytest.raises(RefusalError, match="should be 3 bytes, not 4"):
        desk.jobs.store_part(job_id, 0, 1, b"abcd")
    with pytest.raises(RefusalError, match="no part 2"):
        desk.jobs.store_part(job_id, 0, 2, b"abc")
    desk.jobs.store_part(job_id, 0, 1, b"abc")
    with pytest.raises(RefusalError, match=r"part 0 of new\.csv is missing"):
        desk.jobs.ask_for_preview(job_id)
    for _ in range(3):
        desk.begin(1)
    with pytest.raises(RefusalError, match="4 imports are unfinished"):
        desk.begin(1)

    desk.ahead += timedelta(hours=25)
    desk.jobs.drop_old(desk.now())
    assert (desk.jobs.listed(Paging()), desk.parts_held()) == ([], 0)


@pytest.mark.parametrize("name", ["../a.csv", "a\\b.csv", "..", "a\0", "é" * 101, ""])
def test_a_files_name_cannot_lead_out_of_its_folder(name):
    with pytest.raises(ValidationError):
        UploadedFile(name=name, size_bytes=1)
