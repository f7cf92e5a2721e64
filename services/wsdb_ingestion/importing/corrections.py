"""15.715(i): corrections to imported records. Each holds until the source changes its record."""

import json

import sqlalchemy as sa

from wsdb_ingestion import tables
from wsdb_ingestion.records import DOUBTS, TILT_COLUMNS, Fields, KindName, SourceRecord
from wsdb_runtime.checksum import digest
from wsdb_runtime.storage.store import upsert


class Corrections:
    def __init__(self, connection: sa.Connection) -> None:
        self._rows = {
            each.fingerprint: each.row for each in connection.execute(sa.select(tables.corrections))
        }

    def applied_to(self, kind: KindName, record: SourceRecord) -> SourceRecord | None:
        """The record with its corrections applied, or None if a correction removed it."""
        fields: Fields | None = record.fields
        for _ in self._rows:  # a correction may itself have been corrected
            if fields is None or (key := _fingerprint(kind, fields)) not in self._rows:
                break
            fields = self._rows[key]
        tilt = {name: record.fields[name] for name in TILT_COLUMNS if name in record.fields}
        return None if fields is None else record._replace(fields=fields | tilt)


def add_correction(
    connection: sa.Connection, kind: KindName, wrong: Fields, right: Fields | None
) -> None:
    if right is not None:  # undoing an earlier correction must not make a loop of the two
        connection.execute(
            tables.corrections.delete().filter_by(fingerprint=_fingerprint(kind, right))
        )
    if right != wrong:
        upsert(
            connection,
            tables.corrections,
            [{"fingerprint": _fingerprint(kind, wrong), "row": right}],
        )


def _fingerprint(kind: KindName, fields: Fields) -> str:
    """Identifies a record. It omits what release 0.1.0 did not read, so old corrections apply."""
    stated = {name: value for name, value in fields.items() if name not in (*TILT_COLUMNS, DOUBTS)}
    return digest(json.dumps([kind, stated], sort_keys=True).encode()).hex()
