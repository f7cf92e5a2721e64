"""PostgreSQL's clients that vanish, and PgBouncer."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial

import pytest
import sqlalchemy as sa

from tests.support.product import eventually
from tests.support.tools import tool
from wsdb.cluster.postgres import USERNAME, not_as_root
from wsdb.installation import SCHEMAS, Installation
from wsdb.processes import Child, free_port, is_listening
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage import outbox, store


def test_a_writer_that_goes_silent_loses_the_lock_and_its_change(installation, monkeypatch):
    monkeypatch.setattr(store, "IDLE_WRITE_S", 2)
    own = installation.store("bus")
    with pytest.raises(UnavailableError), own.write() as silent:
        outbox.move_cursor(silent, "silent", 1)
        with own.write() as other:
            outbox.move_cursor(other, "other", 1)
    with own.read() as connection:
        assert [outbox.cursor(connection, name) for name in ("silent", "other")] == [0, 1]


def test_a_relay_that_goes_silent_loses_its_turn(installation, monkeypatch):
    monkeypatch.setattr(store, "IDLE_TURN_S", 2)
    own = installation.store("bus")

    def is_free():
        with own.turn("relay") as connection:
            return connection is not None

    with pytest.raises(UnavailableError), own.turn("relay") as silent:
        assert silent is not None
        eventually(is_free)


def test_connections_notice_a_server_that_has_vanished(installation):
    with installation.store("bus").read() as connection:
        number = connection.connection.dbapi_connection.fileno()
        with socket.fromfd(number, socket.AF_INET, socket.SOCK_STREAM) as own:
            assert own.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)
            assert own.getsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE) <= 10
            assert 0 < own.getsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT) <= 30_000


@contextmanager
def through_pgbouncer(servers, folder):
    """Two connections to the server, which transactions take in turn."""
    url, port = sa.make_url(servers.new_database()["database_url"]), free_port()
    (users := folder / "users.txt").write_text(f'"{USERNAME}" "{servers.password}"\n')
    (config := folder / "pgbouncer.ini").write_text(
        f"[databases]\n* = host={url.host} port={url.port}\n"
        f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
        f"auth_type = scram-sha-256\nauth_file = {users}\n"
        "pool_mode = transaction\ndefault_pool_size = 2\nserver_round_robin = 1\n"
    )
    command = [*not_as_root(), tool("pgbouncer"), config]
    pooler = Child("pgbouncer", folder, command, partial(is_listening, port))
    try:
        pooler.start()
        pooler.wait_until_ready()
        yield url.set(port=port).render_as_string(hide_password=False)
    finally:
        pooler.kill()


def test_every_store_keeps_to_its_own_schema_through_pgbouncer(servers, tmp_path):
    with (
        through_pgbouncer(servers, tmp_path) as url,
        closing(Installation(Settings(data_dir=tmp_path, database_url=url))) as installation,
    ):
        stores = [installation.store(service) for service in SCHEMAS]

        def increment(own):
            with own.write() as connection:
                outbox.move_cursor(connection, "n", outbox.cursor(connection, "n") + 1)

        with ThreadPoolExecutor(4) as pool:
            list(pool.map(increment, stores * 20))
        for own in stores:
            with own.read() as connection:
                assert outbox.cursor(connection, "n") == 20
