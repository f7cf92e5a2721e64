"""A backup is a zip of SQLite files, one for each store, so it restores into either database."""

import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from wsdb import reporting
from wsdb.installation import SCHEMAS, Installation
from wsdb.ledger_copies import copy_ledgers_from_kafka, copy_ledgers_to_kafka
from wsdb.store_copies import copy_into, is_empty
from wsdb_runtime.errors import ConflictError, UnavailableError
from wsdb_runtime.files.text import BadFileError

_MEMBERS = {f"{service}.sqlite" for service in SCHEMAS}


def write_backup(installation: Installation, path: Path) -> None:
    if path.exists():
        raise ConflictError("file-exists", f"{path} exists; a backup never overwrites a file")
    if is_empty(installation):
        raise ConflictError(
            "no-data", f"{installation.folder} holds no data. Is WSDB_DATA_DIR right?"
        )
    with _scratch_installation(installation, path.parent) as copy:
        copy_into(installation, copy)
        if installation.settings.kafka_brokers:
            try:
                copy_ledgers_from_kafka(installation, copy)
            except UnavailableError as error:  # an outage is no time to go without a backup
                reporting.reporter.warn(
                    f"the airtime ledgers are left out, and a restore will rebuild them: {error}"
                )
        copy.close()
        (draft := copy.folder / "draft.zip").touch(
            mode=0o600
        )  # it holds contacts and webhook secrets
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for name in sorted(_MEMBERS):
                archive.write(copy.folder / name, name)
        draft.rename(path)


def restore_backup(installation: Installation, path: Path) -> None:
    if not is_empty(installation):
        raise ConflictError(
            "not-empty", "this installation holds data; restore into a new WSDB_DATA_DIR"
        )
    with _scratch_installation(installation, installation.folder) as copy:
        try:
            with zipfile.ZipFile(path) as archive:
                if not {*archive.namelist()} >= _MEMBERS:
                    raise BadFileError(f"{path.name} is not a backup by `wsdb backup`")
                for name in _MEMBERS:
                    with archive.open(name) as packed, (copy.folder / name).open("wb") as file:
                        shutil.copyfileobj(packed, file)
        except (zipfile.BadZipFile, zlib.error, EOFError) as error:
            raise BadFileError(f"{path.name} is damaged, or is not a backup: {error}") from error
        for service in SCHEMAS:
            copy.store(
                service
            )  # migrates an old one, and refuses a newer one, before anything is copied
        if installation.settings.kafka_brokers:
            copy_ledgers_to_kafka(
                copy, installation
            )  # first, or they could land on top of newer ones
        copy_into(copy, installation)


@contextmanager
def _scratch_installation(installation: Installation, parent: Path) -> Iterator[Installation]:
    parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=parent, prefix=".wsdb-") as folder:
        changes = {"data_dir": Path(folder), "demo": False, "database_url": None}
        with closing(Installation(installation.settings.model_copy(update=changes))) as copy:
            yield copy
