"""The directory of a registry that runs in another process."""

import ssl
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cache
from typing import Any, TypeVar

import httpx
from pydantic import TypeAdapter
from pydantic_core import to_json

from wsdb_directory.directory import Dossier, Name, Registration, Restrictions
from wsdb_runtime.access.audit import NewEntry
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.errors import ConflictError, UnavailableError
from wsdb_runtime.http.registry_calls import DIRECTORY_PATH, TIMEOUT_S

T = TypeVar("T")

NAMES_IN_A_CALL = 1000  # the longest fit in one request's body

_REGISTRATIONS, _NOTHING = TypeAdapter(list[Registration]), TypeAdapter[None](None)
_RESTRICTIONS, _DOSSIER = TypeAdapter(Restrictions), TypeAdapter(Dossier)
_HELD, _MADE = TypeAdapter(list[tuple[Name, bool]]), TypeAdapter(list[tuple[str, str]])


@dataclass(frozen=True)
class RemoteDirectory:
    url: str
    service_token: str = field(repr=False)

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

    def held_keys(self, account: str, names: Sequence[Name]) -> list[tuple[Name, bool]]:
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

    def _call(self, method: str, result: TypeAdapter[T], *arguments: Any) -> T:
        url = f"{self.url.rstrip('/')}{DIRECTORY_PATH}/{method}"
        headers = {"Authorization": f"Bearer {self.service_token}"}
        try:
            reply = _client().post(url, content=to_json(arguments), headers=headers)
            if reply.is_success:
                return result.validate_json(reply.content)
            problem = reply.json()
            if reply.status_code == ConflictError.status:  # as for a quota, which no retry mends
                raise ConflictError(problem["type"].rpartition(":")[2], problem["detail"])
            message = f"the registry cannot answer: {problem['detail']}"
        except (httpx.HTTPError, ValueError) as error:
            message = "the registry cannot be reached; try again"
            raise UnavailableError("registry-unavailable", message) from error
        raise UnavailableError("registry-unavailable", message)


@cache
def _client() -> httpx.Client:
    """Gives this process's client. It uses no proxy, which must not see the token."""
    return httpx.Client(verify=ssl.create_default_context(), trust_env=False, timeout=TIMEOUT_S)
