"""The directory of a registry that runs in another process."""

from collections.abc import Sequence
from datetime import datetime

from pydantic import TypeAdapter

from wsdb_directory.calls import RemoteService
from wsdb_directory.directory import Dossier, KeyStanding, Name, Registration, Restrictions
from wsdb_runtime.access.audit import NewEntry
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.errors import ConflictError
from wsdb_runtime.http.registry_calls import DIRECTORY_PATH

NAMES_IN_A_CALL = 1000  # the longest fit in one request's body

_REGISTRATIONS, _NOTHING = TypeAdapter(list[Registration]), TypeAdapter[None](None)
_RESTRICTIONS, _DOSSIER = TypeAdapter(Restrictions), TypeAdapter(Dossier)
_HELD, _MADE = TypeAdapter(list[tuple[Name, KeyStanding]]), TypeAdapter(list[tuple[str, str]])


class RemoteDirectory(RemoteService):
    name, path = "registry", DIRECTORY_PATH
    passed_on = (ConflictError,)  # as for a quota

    def registrations(self, names: Sequence[Name]) -> list[Registration]:
        pages = (names[at : at + NAMES_IN_A_CALL] for at in range(0, len(names), NAMES_IN_A_CALL))
        return [e for page in pages for e in self._call("registrations", _REGISTRATIONS, page)]

    def registrations_after(self, name: Name, most: int) -> list[Registration]:
        return self._call("registrations_after", _REGISTRATIONS, name, most)

    def restrictions(self, account: str | None, now: datetime) -> Restrictions:
        return self._call("restrictions", _RESTRICTIONS, account, now)

    def dossier(self, account: str, name: Name, now: datetime) -> Dossier:
        return self._call("dossier", _DOSSIER, account, name, now)

    def remove(self, account: str, name: Name, actor: str) -> None:
        self._call("remove", _NOTHING, account, name, actor)

    def audit(self, entry: NewEntry) -> None:
        self._call("audit", _NOTHING, entry)

    def held_keys(self, account: str, names: Sequence[Name]) -> list[tuple[Name, KeyStanding]]:
        return self._call("held_keys", _HELD, account, names)

    def make_keys(
        self,
        caller: Principal,
        actor: str,
        names: Sequence[Name],
        label: str,
        replaces_unused: bool,
    ) -> list[tuple[str, str]]:
        return self._call("make_keys", _MADE, caller, actor, names, label, replaces_unused)

    def finish_keys(self, account: str, label: str, count: int) -> bool:
        return self._call("finish_keys", TypeAdapter(bool), account, label, count)
