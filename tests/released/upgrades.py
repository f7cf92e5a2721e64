"""What the tests of an upgrade share: each release's backup, and what it replied."""

import json
import shutil
import zipfile
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import sqlalchemy as sa

from tests.released.make_backup import replies
from tests.support.paws import Paws, device, whole_channels
from wsdb.installation import SCHEMAS
from wsdb_runtime.storage.schema import migrate
from wsdb_runtime.storage.store import Store

HERE = Path(__file__).parent
BACKUPS = sorted(HERE.glob("*.zip"))


def unpacked(backup, folder):
    with zipfile.ZipFile(backup) as archive:
        archive.extractall(folder)
    return folder


def row_counts(open_store):
    """Counts each table's rows, under the service that has that table today."""
    counts, moved = {}, {each.name for each in SCHEMAS["history"].tables}
    for service in SCHEMAS:
        with open_store(service).read() as connection:
            for table in sa.inspect(connection).get_table_names():
                owner = "history" if table in moved else service
                counts[owner, table] = connection.scalar(sa.text(f"SELECT count(*) FROM {table}"))
    return counts


def load_as_released(backup, folder, database_url):
    """Copies a backup's rows into tables that have had no later migration."""
    unpacked(backup, folder)
    for service, schema in SCHEMAS.items():
        if not (folder / f"{service}.sqlite").exists():
            continue
        with (
            closing(Store.on_sqlite(service, folder)) as source,
            closing(Store.on_postgres(service, database_url)) as target,
            source.read() as reader,
        ):
            released = sa.MetaData()
            released.reflect(reader)
            revisions = reader.scalars(released.tables["alembic_version"].select()).all()
            migrate(
                target, *(up_to(revisions, each, folder / service) for each in schema.migrations)
            )
            with target.write() as writer:
                for table in released.sorted_tables:
                    rows = [dict(row) for row in reader.execute(table.select()).mappings()]
                    if rows and table.name != "alembic_version":
                        writer.execute(table.insert(), rows)
                writer.execute(sa.select(sa.func.setval("outbox_sequence_seq", 100_000)))


def up_to(revisions, migrations, copy):
    copy.mkdir()
    for revision in revisions:
        for path in migrations.glob(f"{revision.partition('_')[0]}_*.py"):
            if path.stem <= revision:
                shutil.copy(path, copy)
    return copy


def recorded_replies(version):
    return json.loads((HERE / f"replies/{version}.json").read_text())


def turn_clock_back(product, recorded):
    product.inject_clock().advance(
        seconds=(datetime.fromisoformat(recorded["at"]) - datetime.now(UTC)).total_seconds()
    )


def as_known_to(earlier, reply):
    """Leaves out of a reply the fields that an earlier one did not have."""
    if isinstance(earlier, dict) and isinstance(reply, dict):
        return {name: as_known_to(earlier[name], reply[name]) for name in earlier.keys() & reply}
    if isinstance(earlier, list) and isinstance(reply, list) and len(earlier) == len(reply):
        return list(map(as_known_to, earlier, reply))
    return reply


def check_replies(server, admin, recorded):
    """Keys may have been added since. Nothing else may differ."""
    found, known = replies(server, admin), {each["id"] for each in recorded["lists"]["keys"]}
    found["lists"]["keys"] = [each for each in found["lists"]["keys"] if each["id"] in known]
    for name, listed in recorded["lists"].items():
        assert as_known_to(listed, found["lists"][name]) == listed, name
    assert found["powers"] == recorded["powers"]


def is_served(server, key, serial):
    return any(whole_channels(Paws(server, key).spectrum(device(serialNumber=serial))).values())
