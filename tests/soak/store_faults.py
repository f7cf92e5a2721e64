"""Faults in PostgreSQL's contents: going back to a backup, and damage to a row of an outbox."""

import shutil

import psycopg
from psycopg import sql

from wsdb.cluster.postgres_programs import programs_for
from wsdb.processes import run_to_end
from wsdb_events.v1.envelope_pb2 import Envelope


class BaseBackup:
    """A copy of the server's files, as in a point-in-time recovery or a standby that lags."""

    def __init__(self, deployment):
        self._server, self._data = deployment.parts["postgres"], deployment.folder / "postgres"
        self._copy = deployment.folder / "postgres-backup"
        options = ["--checkpoint=fast", "--no-sync", f"--pgdata={self._copy}"]
        _run(deployment, "pg_basebackup", *options, f"--dbname={deployment.database_url}")

    def restore(self):
        self._server.kill()
        shutil.rmtree(self._data)
        self._copy.rename(self._data)
        self._server.child.start()


class Dump:
    """A dump, loaded into a new database that then takes the name of the one in use."""

    def __init__(self, deployment):
        self._server_url = deployment.database_url.removesuffix("postgres")
        dump = deployment.folder / "postgres.dump"
        _run(deployment, "pg_dump", "--format=custom", f"--file={dump}", deployment.database_url)
        self._execute("CREATE DATABASE older TEMPLATE template0")
        into = f"--dbname={self._server_url}older"
        _run(deployment, "pg_restore", "--single-transaction", into, dump)

    def restore(self):
        self._execute(
            "DROP DATABASE postgres WITH (FORCE)", "ALTER DATABASE older RENAME TO postgres"
        )

    def _execute(self, *statements):
        with psycopg.connect(f"{self._server_url}template1", autocommit=True) as connection:
            for each in statements:
                connection.execute(each)


BACKUPS = {"base-backup": BaseBackup, "dump": Dump}


class OutboxRow:
    """The row that holds one key's event."""

    def __init__(self, deployment, topic, key):
        self._url, self._topic, self._key = deployment.database_url, topic, key
        self._damaged_value = None

    def __str__(self):
        return f"the outbox row for {self._key} on {self._topic.name}"

    def erase(self, _chance):
        self._execute("DELETE FROM {}")
        return "erased"

    def flip(self, chance):
        """Flips a bit of the message. One in the envelope's id or time would harm nothing."""
        value = bytearray(self._value())
        payload = Envelope.FromString(bytes(value)).payload
        byte, bit = chance.randrange(len(payload)), chance.randrange(8)
        value[value.index(payload) + byte] ^= 1 << bit
        self._damaged_value = bytes(value)
        self._execute("UPDATE {} SET value = %s", self._damaged_value)
        return f"bit {bit} of byte {byte} flipped, in a message of {len(payload)} bytes"

    def is_mended(self):
        return self._value() not in (None, self._damaged_value)

    def _value(self):
        rows = self._execute("SELECT value FROM {}")
        return rows[0][0] if rows else None

    def _execute(self, statement, *values):
        query = sql.SQL(statement + " WHERE topic = %s AND key = %s")
        query = query.format(sql.Identifier(f"wsdb_{self._topic.owner}", "outbox"))
        with psycopg.connect(self._url, autocommit=True) as connection:
            cursor = connection.execute(query, [*values, self._topic.name, self._key])
            return cursor.fetchall() if cursor.description else []


def _run(deployment, program, *arguments):
    programs = programs_for(deployment.folder / "postgres")
    run_to_end(f"run {program}", [programs / program, *arguments])
