"""Calls to the database, with nothing but the standard library."""

import json
import math
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Sequence
from dataclasses import dataclass, field
from email.utils import mktime_tz, parsedate_tz
from http import HTTPStatus
from http.client import HTTPException
from typing import Any
from urllib.parse import urljoin

from wsdb_client.addresses import MOST_REFERRALS, PAWS_PATH, Addresses, uris_in
from wsdb_paws.errors import ErrorCode
from wsdb_paws.rpc import Json, Method

TOO_MANY_REQUESTS = 429

_NO_DATABASE_HERE = HTTPStatus.NOT_FOUND, HTTPStatus.METHOD_NOT_ALLOWED
_PERMANENT = HTTPStatus.MOVED_PERMANENTLY, HTTPStatus.PERMANENT_REDIRECT
_NOT_REFUSALS = ErrorCode.INTERNAL_ERROR, ErrorCode.DATABASE_CHANGE
# RFC 7545 4.1.3 and 5.17.1. Any other refusal is about the device, and is final.
_ANOTHER_MAY_SERVE = ErrorCode.UNSUPPORTED, ErrorCode.OUTSIDE_COVERAGE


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


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """urllib would follow one to any host, and turn a POST into a GET."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


@dataclass(frozen=True)
class Connection:
    url: str
    key: str = field(repr=False)
    timeout_s: float = 10
    """For each address that is tried."""
    tls: ssl.SSLContext | None = None
    alternates: Sequence[str] = ()
    """Further addresses, like `url`, for when it does not answer."""
    allowed_hosts: Sequence[str] = ()
    """Each `host` or `host:port`, besides those of the addresses, that the key may be sent to."""
    addresses: Addresses = field(init=False, repr=False, compare=False)
    _not_before: dict[str, float] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    def __post_init__(self) -> None:
        if isinstance(self.alternates, str) or isinstance(self.allowed_hosts, str):
            raise ValueError("alternates and allowed_hosts each take a list")
        addresses = Addresses([self.url, *self.alternates], self.allowed_hosts)
        object.__setattr__(self, "addresses", addresses)

    def paws(self, method: Method, params: Json) -> Json:
        typed = {"type": method.request_type, "version": "1.0", **params}
        body = {"jsonrpc": "2.0", "id": "1", "method": method, "params": typed}
        self.addresses.warning = None
        result: Json = self._first_answer(list(self.addresses.known), None, body)
        return result

    def rest(self, path: str, body: object = None) -> Any:
        """Calls a REST route and returns its JSON. It is a POST if there is a body."""
        known = self.addresses.known
        # The ledger is where the last answer came from, and not yet at a successor.
        return self._first_answer(sorted(known, key=lambda uri: bool(known[uri])), path, body)

    def _first_answer(self, queue: list[str], path: str | None, body: object) -> Any:
        """Tries each address until one answers or refuses. With no path, the call is PAWS."""
        errors: dict[str, DatabaseError] = {}
        most = len(queue) + MOST_REFERRALS
        while (queue := [each for each in queue if each not in errors]) and len(errors) < most:
            uri, referrals = queue[0], list[str]()
            try:
                if path is None:
                    return self._result(uri, body, referrals)
                return self._exchange(uri.rstrip("/").removesuffix(PAWS_PATH) + path, body)
            except DatabaseError as error:
                errors[uri], queue = error, referrals + queue
                is_final = error.is_refusal and error.code not in _ANOTHER_MAY_SERVE
                if is_final or error.status == TOO_MANY_REQUESTS:
                    # Until a successor has answered, the database that announced it still may.
                    queue = [replaced] if (replaced := self.addresses.known.get(uri)) else []
        failures = list(errors.values())
        if refusals := [each for each in failures if each.is_refusal]:
            raise refusals[-1]
        if len(failures) > 1:
            failures[-1].args = ("; ".join(f"{uri}: {each}" for uri, each in errors.items()),)
        raise failures[-1]

    def _result(self, uri: str, body: object, referrals: list[str]) -> Json:
        """Makes a PAWS call, and adds to `referrals` the addresses that an error suggests."""
        addresses, moves = self.addresses, [uri]
        try:
            reply = self._exchange(uri, body, moves)
        except DatabaseError as error:
            error.is_refusal &= error.status not in _NO_DATABASE_HERE
            raise
        match reply:
            case {"result": dict(result)}:
                addresses.note_answer(uri)
                if (source := moves[-1]) != uri:
                    addresses.note_successors(uri, [source])
                    addresses.note_answer(source)
                announced = uris_in(result.get("databaseChange"))
                addresses.note_successors(source, addresses.permitted(source, announced))
                return result
            case {"error": {"code": int(code), **details}}:
                message = str(details.get("message", f"PAWS error {code}"))
                has_moved = code == ErrorCode.DATABASE_CHANGE
                if has_moved or code == ErrorCode.OUTSIDE_COVERAGE:
                    spec = data.get("spec") if isinstance(data := details.get("data"), dict) else ()
                    referrals += addresses.permitted(moves[-1], uris_in(spec))
                    message = "; ".join(filter(None, (message, addresses.warning)))
                if has_moved and referrals:
                    addresses.note_successors(uri, referrals)
                raise DatabaseError(message, code not in _NOT_REFUSALS, code)
        raise DatabaseError("the database's reply is not JSON-RPC", is_refusal=False)

    def _exchange(self, url: str, body: object, moves: list[str] | None = None) -> Any:
        """Follows redirects (RFC 7545 7), and adds to `moves` where `url` has gone for good."""
        data = None if body is None else json.dumps(body).encode()
        headers = {"Content-Type": "application/json", "Authorization": f"Bearer {self.key}"}
        opener = urllib.request.build_opener(
            _NoRedirects, urllib.request.HTTPSHandler(context=self.tls)
        )
        for _ in range(MOST_REFERRALS):
            try:
                request = urllib.request.Request(url, data, headers)
                try:
                    with opener.open(request, timeout=self.timeout_s) as reply:
                        return json.load(reply)
                except urllib.error.HTTPError as error:
                    with error:
                        target = self._redirected(url, error)
                    if moves and moves[-1] == url and error.code in _PERMANENT:
                        moves.append(target)
                    url = target
            except (OSError, HTTPException, ValueError, OverflowError) as error:
                raise DatabaseError(f"the database cannot be reached: {error}", False) from error
        raise DatabaseError("the database redirects without end", is_refusal=False)

    def _redirected(self, url: str, reply: urllib.error.HTTPError) -> str:
        """Returns where to send the request again, once Retry-After has passed."""
        status, location = reply.code, reply.headers["Location"]
        if not (300 <= status < 400 and location):
            detail = reply.read(500).decode(errors="replace")
            is_refusal = 400 <= status < 500 and status != TOO_MANY_REQUESTS
            raise DatabaseError(f"HTTP {status}: {detail}", is_refusal, status=status) from reply
        if not self.addresses.permitted(url, [target := urljoin(url, location)]):
            raise DatabaseError(f"HTTP {status}: {self.addresses.warning}", False, status=status)
        now = time.monotonic()
        due = min(now + _retry_after_s(reply), self._not_before.get(target, math.inf))
        if (wait_s := due - now) > self.timeout_s:
            self._not_before[target] = due
            message = f"HTTP {status}: the database redirects it, after {wait_s:.0f} s"
            raise DatabaseError(message, False, status=status)
        time.sleep(max(0, wait_s))
        self._not_before.pop(target, None)
        return target


def _retry_after_s(reply: urllib.error.HTTPError) -> float:
    text = reply.headers.get("Retry-After", "").strip()
    if (then := parsedate_tz(text)) and (now := parsedate_tz(reply.headers.get("Date", ""))):
        return mktime_tz(then) - mktime_tz(now)
    return float(text) if text.isdecimal() else 0
