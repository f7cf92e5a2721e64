"""A command's report is kept in the store, beside the uploads and out of their way."""

import re
import shutil
from contextlib import closing
from datetime import timedelta

import pytest

from tests.support.in_process import serving
from tests.support.worlds import write_csv
from wsdb.installation import Installation
from wsdb_ingestion.catalogue import Version
from wsdb_ingestion.importing.pipeline import Outcome
from wsdb_ingestion.uploads import jobs as module
from wsdb_ingestion.uploads.files import UploadedFile
from wsdb_ingestion.uploads.jobs import ImportJobs, ImportState
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import ConflictError
from wsdb_runtime.http.paging import Paging
from wsdb_runtime.settings import Settings


@pytest.fixture
def jobs(tmp_path):
    with closing(Installation(Settings(data_dir=tmp_path))) as installation:
        yield ImportJobs(installation.store("ingestion"), system_clock)


def test_each_report_outlives_its_file_and_is_read_by_command_and_route(wsdb, tmp_path):
    def report_of(name, channel, *options):
        site = {"channel_number": channel, "latitude": 39, "longitude": -100}
        path = write_csv(tmp_path / "sites.csv", [site | {"callsign": f"W{n}"} for n in range(30)])
        said = wsdb.attempt("import", path, *options).stderr
        text = (wsdb.data_dir / f"import-reports/{name}.csv").read_text()
        return re.search(r"wsdb imports report (\w+)", said)[1], text

    reports = [
        report_of("version-1", 14),
        report_of("dry-run", 15, "--dry-run"),
        report_of("refused", 16),
    ]
    shutil.rmtree(wsdb.data_dir / "import-reports")
    first_id, first = reports[0]
    assert wsdb.run("imports", "report", first_id).splitlines() == first.splitlines()
    assert re.search(f"{first_id} .* version 1 +wsdb import sites.csv", wsdb.run("imports", "list"))
    with serving(Settings(data_dir=wsdb.data_dir)) as server:
        assert server.ok("GET", "/v1/imports", server.admin) == []
        listed = server.ok("GET", "/v1/imports?by_command=true", server.admin)
        assert [each["state"] for each in listed] == ["failed", "previewed", "applied"]
        for job_id, text in reports:
            reply = server.request("GET", f"/v1/imports/{job_id}/report", server.admin)
            assert reply.text.splitlines() == text.splitlines()


def test_dry_runs_cannot_be_applied_and_keep_no_upload_out(jobs):
    for _ in range(module.MOST_UNAPPLIED):
        job_id = jobs.record_command("wsdb import", ImportState.PREVIEWED, Outcome(), [])
    with pytest.raises(ConflictError, match="record of a command"):
        jobs.ask_to_apply(job_id, is_forced=True)
    with pytest.raises(ConflictError, match="record of a command"):
        jobs.ask_for_preview(job_id)
    assert jobs.begin_upload([UploadedFile(name="a.csv", size_bytes=1)], None).command is None


def test_reports_last_90_days_and_idle_refreshes_push_out_only_each_other(jobs, monkeypatch):
    def kept():
        return [each.command for each in jobs.listed(Paging(), by_command=True)]

    monkeypatch.setattr(module, "MOST_COMMANDS_WITHOUT_VERSION", 2)
    upload = jobs.begin_upload([UploadedFile(name="a.csv", size_bytes=1)], None)
    change = Outcome(version=Version(1, now := system_clock(), "", False, None, b""))
    jobs.record_command("changed", ImportState.APPLIED, change, [])
    for name in ("idle", "idle again"):
        jobs.record_command(name, ImportState.APPLIED, Outcome(), [])
    jobs.record_command("refused", ImportState.FAILED, Outcome(), [])
    assert jobs.listed(Paging()) == [upload]
    jobs.drop_old(now + timedelta(days=89))
    assert kept() == ["refused", "idle again", "changed"]
    jobs.drop_old(now + timedelta(days=91))
    assert kept() == []
