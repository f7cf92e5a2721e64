"""Who may read a process's health: an administrator, or a command on its own data folder."""

import secrets
from collections.abc import Sequence
from pathlib import Path

from wsdb_runtime.access.keys import hash_key
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.service import Service

_COMMAND = Principal("local", Role.ADMIN, "the command line")


class HealthAccess:
    """The `KeyFinder` of the health route, and of no other."""

    def __init__(self, services: Sequence[Service], folder: Path | None) -> None:
        self.folder, self.service_names = folder, [each.name for each in services]
        self.token = secrets.token_urlsafe(32)
        """A key for this route alone, which the server leaves in its data folder."""
        self._finders = [each.keys for each in services if each.keys]

    async def find(self, key_hash: str) -> Principal | None:
        """Asks each service, since the one that cannot check a key may itself be the finding."""
        if secrets.compare_digest(key_hash, hash_key(self.token)):
            return _COMMAND
        refusal = None
        for finder in self._finders:
            try:
                return await finder.find(key_hash)
            except UnavailableError as error:
                refusal = refusal or error
        if refusal:
            raise refusal
        return None
