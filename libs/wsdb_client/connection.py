"""Calls to the database, with nothing but the standard library."""

import json
import ssl
import urllib.error
import urllib.request
from dataclasses import dataclass, field
from http.client import HTTPException
from typing import Any

from wsdb_paws.errors import ErrorCode
from wsdb_paws.rpc import Json, Method

TOO_MANY_REQUESTS = 429


class DatabaseError(Exception):
    def __init__(
        self, message: str, is_refusal: bool, code: int | None = None, status: int | None = None
    ) -> None:
        super().__init__(message)
        self.is_refusal = is_refusal
        """The database said no, as against not being heard from."""
        self.code = code
        self.status = status
        """The HTTP status, where the reply was an HTTP error."""


@dataclass(frozen=True)
class Connection:
    url: str
    key: str = field(repr=False)
    timeout_s: float = 10
    tls: ssl.SSLContext | None = None

    def paws(self, method: Method, params: Json) -> Json:
        typed = {"type": method.request_type, "version": "1.0", **params}
        reply = self.rest("/paws", {"jsonrpc": "2.0", "id": "1", "method": method, "params": typed})
        match reply:
            case {"result": dict(result)}:
                return result
            case {"error": {"code": int(code), "message": str(message)}}:
                raise DatabaseError(message, code != ErrorCode.INTERNAL_ERROR, code)
        raise DatabaseError("the database's reply is not JSON-RPC", is_refusal=False)

    def rest(self, path: str, body: object = None) -> Any:
        """Calls a REST route and returns its JSON. It is a POST if there is a body."""
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(
            self.url.rstrip("/") + path, data, {"Content-Type": "application/json"}
        )
        request.add_unredirected_header("Authorization", f"Bearer {self.key}")
        try:
            with urllib.request.urlopen(request, timeout=self.timeout_s, context=self.tls) as reply:
                return json.load(reply)
        except urllib.error.HTTPError as error:
            with error:
                detail = error.read(500).decode(errors="replace")
            is_refusal = 400 <= error.code < 500 and error.code != TOO_MANY_REQUESTS
            raise DatabaseError(
                f"HTTP {error.code}: {detail}", is_refusal, status=error.code
            ) from error
        except (OSError, HTTPException, ValueError) as error:
            raise DatabaseError(
                f"the database cannot be reached: {error}", is_refusal=False
            ) from error
