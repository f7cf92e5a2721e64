"""Takes one step of an import job. This runs in a worker process."""

import re
import tempfile
from contextlib import closing
from pathlib import Path

from wsdb.importing.files import ImportFiles, read_import_files, run_import
from wsdb.importing.lists import ListSender
from wsdb.importing.refreshing import release_held
from wsdb.installation import Installation
from wsdb.offline.import_forecasts import add_forecast
from wsdb_ingestion.importing.pipeline import Outcome
from wsdb_ingestion.importing.rollbacks import roll_back
from wsdb_ingestion.uploads.claims import Claim
from wsdb_ingestion.uploads.files import write_files
from wsdb_runtime.access.audit import actor
from wsdb_runtime.files.text import BadFileError
from wsdb_runtime.settings import Settings
from wsdb_runtime.telemetry.logs import start_logging


def take_import_step(settings: Settings, claim: Claim) -> None:
    """Previews or applies the claimed job, in the name of the administrator who asked."""
    start_logging(settings, "ingestion")
    actor.set(claim.job.actor)
    with closing(Installation(settings)) as installation:
        files = ImportFiles()
        if claim.job.restored_version:
            outcome = _roll_back(installation, claim, claim.job.restored_version)
        elif kind := claim.job.held_kind:
            outcome = release_held(installation, kind, claim.is_preview, claim.check_as_previewed)
        else:
            outcome = _import(installation, claim, files := _read_upload(claim))
        if claim.is_preview:
            add_forecast(installation, outcome)
        claim.succeed(outcome, files.faults, files.passed_over)


def _import(installation: Installation, claim: Claim, files: ImportFiles) -> Outcome:
    sender = ListSender(installation)
    sender.add(*files.lists)  # for a preview too, which must refuse what could not be sent
    outcome = run_import(
        installation,
        files,
        is_forced=True,  # the job was queued only if its preview's objections were accepted
        is_dry_run=claim.is_preview,
        check=claim.check_as_previewed,
        sender=sender,
    )
    if not claim.is_preview:
        sender.wait_until_stored()
    return outcome


def _read_upload(claim: Claim) -> ImportFiles:
    with tempfile.TemporaryDirectory(prefix="wsdb-") as folder:
        with claim.store.read() as connection:
            paths = write_files(connection, claim.job.id, claim.job.files, Path(folder))
        try:
            return read_import_files(paths, claim.job.source)
        except BadFileError as error:  # the folder would mean nothing to whoever uploaded it
            raise BadFileError(re.sub(rf"{re.escape(folder)}/\d+/", "", str(error))) from error


def _roll_back(installation: Installation, claim: Claim, version: int) -> Outcome:
    return roll_back(
        installation.store("ingestion"),
        installation.rules,
        lambda: installation.terrain,
        version,
        is_demo=installation.settings.demo,
        is_dry_run=claim.is_preview,
        check=claim.check_as_previewed,
    )
