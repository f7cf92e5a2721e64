"""How a command finds the servers that run on its data folder, and may ask for their health.

Each server keeps a locked file there. The system releases the lock if the server is killed.
"""

import fcntl
import json
import logging
import secrets
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from wsdb.hosting.health_survey import Server
from wsdb_runtime.health.access import HealthAccess

log = logging.getLogger(__name__)

_PATTERN = "server-*.json"


@contextmanager
def announced(access: HealthAccess | None, url: str) -> Iterator[None]:
    """Leaves a server's address and token in its data folder, for the length of the block."""
    with ExitStack() as stack:
        if access and access.folder:
            try:
                stack.enter_context(_locked_file(access.folder, access, url))
            except OSError as error:
                log.warning("`wsdb check` will need --url to find this server: %s", error)
        yield


def running_servers(folder: Path) -> list[Server]:
    servers = []
    for path in sorted(folder.glob(_PATTERN)):
        with suppress(FileNotFoundError):  # it has just stopped
            if _is_locked(path):
                found = json.loads(path.read_text(encoding="utf-8"))
                services, url = found["services"], found["url"]
                name = f"{services[0] if len(services) == 1 else 'the server'} at {url}"
                # Its certificate is for a public name, and its lock shows that it has the port.
                servers.append(Server(name, services, url, found["token"], is_verified=False))
    return servers


@contextmanager
def _locked_file(folder: Path, access: HealthAccess, url: str) -> Iterator[None]:
    folder.mkdir(parents=True, exist_ok=True, mode=0o700)
    for left in folder.glob(_PATTERN):
        with suppress(FileNotFoundError):
            if not _is_locked(left):
                left.unlink()
    path = folder / _PATTERN.replace("*", secrets.token_hex(4))
    draft = path.with_suffix(".draft")
    try:
        draft.touch(0o600, exist_ok=False)
        with draft.open("w", encoding="utf-8") as file:
            fcntl.lockf(file, fcntl.LOCK_EX)  # unlike flock's, a forked worker does not inherit it
            json.dump({"services": access.service_names, "url": url, "token": access.token}, file)
            file.flush()
            draft.rename(path)
            yield
    finally:
        for each in (draft, path):
            each.unlink(missing_ok=True)


def _is_locked(path: Path) -> bool:
    with path.open("rb") as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return True
    return False
