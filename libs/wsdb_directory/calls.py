"""Calls the methods of a service that runs in another process. `call_routes.py` answers them."""

import ssl
from dataclasses import dataclass, field
from functools import cache
from typing import Any, ClassVar, TypeVar

import httpx
from pydantic import TypeAdapter
from pydantic_core import to_json

from wsdb_runtime import errors
from wsdb_runtime.http.registry_calls import TIMEOUT_S

T = TypeVar("T")

_NO_SUCH_CALL = "not-found"


@dataclass(frozen=True)
class RemoteService:
    url: str
    service_token: str = field(repr=False)

    name: ClassVar[str]
    path: ClassVar[str]
    passed_on: ClassVar[tuple[type[errors.RefusalError], ...]] = (
        errors.ForbiddenError,
        errors.NotFoundError,
        errors.ConflictError,
        errors.InvalidInputError,
    )
    """The refusals that are about the question, and that no retry mends."""

    def _call(self, method: str, result: TypeAdapter[T], *arguments: Any) -> T:
        try:
            return result.validate_json(self._post(method, *arguments))
        except ValueError as error:
            raise self._unavailable("cannot be understood; try again") from error

    def _post(self, method: str, *arguments: Any) -> bytes:
        url = f"{self.url.rstrip('/')}{self.path}/{method}"
        headers = {"Authorization": f"Bearer {self.service_token}"}
        try:
            reply = _client().post(url, content=to_json(arguments), headers=headers)
            if reply.is_success:
                return reply.content
            problem = reply.json()
        except (httpx.HTTPError, ValueError) as error:
            raise self._unavailable("cannot be reached; try again") from error
        cause = problem["type"].rpartition(":")[2]
        for refusal in self.passed_on:
            if reply.status_code == refusal.status and cause != _NO_SUCH_CALL:
                raise refusal(cause, problem["detail"])
        raise self._unavailable(f"cannot answer: {problem['detail']}")

    def _unavailable(self, fault: str) -> errors.UnavailableError:
        return errors.UnavailableError(
            f"{self.name}-unavailable", f"the {self.name} service {fault}"
        )


@cache
def _client() -> httpx.Client:
    """Gives this process's client. It uses no proxy, which must not see the token."""
    return httpx.Client(verify=ssl.create_default_context(), trust_env=False, timeout=TIMEOUT_S)
