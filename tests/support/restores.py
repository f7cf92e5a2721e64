"""Restores that are cut short."""

import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa

from wsdb.backups.archive import restore_backup
from wsdb.installation import SCHEMAS, Installation
from wsdb_registry import tables
from wsdb_runtime.errors import ConflictError

BACKUP = Path(__file__).parents[1] / "released/0.2.0.zip"

_KILLED_AT_THE_ORDERS = """
import os, signal, sqlalchemy as sa
from wsdb_cli.main import main

@sa.event.listens_for(sa.Engine, "before_cursor_execute")
def kill(connection, cursor, statement, *_):
    if statement.startswith("INSERT INTO orders"):
        os.kill(os.getpid(), signal.SIGKILL)

main()
"""


def kill_a_restore(product):
    command = [sys.executable, "-c", _KILLED_AT_THE_ORDERS, "restore", BACKUP]
    assert subprocess.run(command, env=product.env).returncode == -signal.SIGKILL


def check_that_only_another_restore_opens(settings):
    with closing(Installation(settings)) as installation:
        for service in SCHEMAS:
            with pytest.raises(ConflictError, match="Run `wsdb restore` again"):
                installation.store(service)
        restore_backup(installation, BACKUP)
        with installation.store("registry").read() as connection:
            assert connection.scalars(sa.select(tables.orders.c.serial)).all() == ["Barred-1"]
        with pytest.raises(ConflictError, match="holds data"):
            restore_backup(installation, BACKUP)
    assert not list(settings.folder.glob(".wsdb-*"))
