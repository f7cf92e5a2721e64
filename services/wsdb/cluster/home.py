"""Keeps a cluster's part of a data folder, and lets other commands find its servers."""

import fcntl
import json
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from wsdb.cluster.postgres import postgres_server, postgres_url
from wsdb.processes import Child, ClusterError, free_port, write_private

ADDRESS_WAIT_S = 60


class Home:
    def __init__(self, data_folder: Path) -> None:
        self.folder = data_folder / "cluster"
        self._addresses = self.folder / "addresses.json"
        self._in_use = self.folder / "in-use"

    @property
    def holds_the_data(self) -> bool:
        """Says whether the data has moved to PostgreSQL, where every command must then find it."""
        return self._in_use.exists()

    def adopt(self) -> None:
        self._in_use.touch()

    @property
    def password(self) -> str:
        if not (path := self.folder / "password").exists():
            write_private(path, secrets.token_hex(32))
        return path.read_text(encoding="utf-8")

    @contextmanager
    def lock(self, is_shared: bool = False) -> Iterator[bool]:
        """Tries to take the lock on this folder's servers, and yields whether it did.

        The system releases the lock if its holder is killed.
        """
        self.folder.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with self.folder.with_name("servers.lock").open("a") as file:
            try:
                fcntl.flock(file, (fcntl.LOCK_SH if is_shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
            except BlockingIOError:
                is_ours = False
            else:
                is_ours = True
                self._addresses.unlink(missing_ok=True)
            yield is_ours

    def postgres(self) -> tuple[Child, dict[str, str]]:
        port = free_port()
        server = postgres_server(self.folder, port, self.password)
        return server, {"database_url": postgres_url(port, self.password)}

    def announce(self, settings: dict[str, str]) -> None:
        write_private(self._addresses, json.dumps(settings))

    @contextmanager
    def reached(self) -> Iterator[dict[str, str]]:
        """Yields the settings that reach the running cluster.

        If the cluster is stopped, its PostgreSQL alone is started for the length of the block.
        """
        deadline = time.monotonic() + ADDRESS_WAIT_S
        while time.monotonic() < deadline:
            with self.lock() as is_ours:
                if is_ours:
                    with self._postgres_alone() as settings:
                        yield settings
                    return
            announced = None
            with suppress(FileNotFoundError):
                announced = json.loads(self._addresses.read_text(encoding="utf-8"))
            if announced:
                yield announced
                return
            time.sleep(0.2)
        raise ClusterError("another wsdb command has this data folder's servers; try again")

    @contextmanager
    def _postgres_alone(self) -> Iterator[dict[str, str]]:
        server, settings = self.postgres()
        try:
            server.start()
            server.wait_until_ready()
            self.announce(settings)
            yield settings
        finally:
            server.stop()
