"""Reads a request's query against its route, and adds to the reply whatever was not used."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from urllib.parse import parse_qsl, urlencode

import msgspec
from fastapi.dependencies.utils import get_flat_params
from fastapi.params import Query
from fastapi.routing import APIRoute, RouteContext, iter_route_contexts
from starlette.datastructures import MutableHeaders
from starlette.routing import BaseRoute
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wsdb_runtime.concurrency.callers import current_request
from wsdb_runtime.http.names import declared_names_by_synonym, unknown_name_warnings
from wsdb_runtime.http.problems import PROBLEM_JSON

WARNING = "wsdb-warning"
"""The header that holds a reply's warnings about its request, whatever the body can hold."""
PAWS_PATHS = ("/paws", "/")
KEY_PARAMETERS = ("token", "key")  # on those paths, for radios that cannot set a header
_KEY_PREFIXES = tuple(f"{name}=".encode() for name in KEY_PARAMETERS)

RawHeaders = list[tuple[bytes, bytes]]


@dataclass(frozen=True)
class RouteParameters:
    """The query parameters that one route takes."""

    path_pattern: re.Pattern[str]
    declared: frozenset[str]
    has_warnings: bool
    """Whether its reply is an object with a list of `warnings`."""

    @cached_property
    def _by_synonym(self) -> dict[str, str]:
        return declared_names_by_synonym(self.declared)

    def read(self, query: bytes) -> tuple[bytes, list[str]]:
        """Gives the query with its synonyms renamed, and a warning for each part that is not used.

        A declared name wins over its synonyms, and the last of several values over the rest. No
        warning repeats a value, since one may be a key.
        """
        given = defaultdict[str, list[tuple[str, str]]](list)
        unknown: dict[str, str] = {}
        for name, value in parse_qsl(query.decode("latin-1"), keep_blank_values=True):
            if name in self.declared or name in self._by_synonym:
                given[self._by_synonym.get(name, name)].append((name, value))
            else:
                unknown[name] = value
        warnings, chosen = [], {}
        for declared, pairs in given.items():
            usable = [each for each in pairs if each[0] == declared] or [e for e in pairs if e[1]]
            if not usable:
                warnings.append(f"{pairs[0][0]} has no value, and was not used")
                continue
            used_name, chosen[declared] = usable[-1]
            for name in dict.fromkeys(name for name, value in pairs if value != chosen[declared]):
                warnings.append(
                    f"{name} was given different values, and the last was used"
                    if name == used_name
                    else f"{name} disagrees with {used_name}, and was not used"
                )
        warnings += unknown_name_warnings("parameter", list(unknown), self.declared)
        is_renamed = any(name != own for own, pairs in given.items() for name, _ in pairs)
        return urlencode(chosen | unknown).encode() if is_renamed else query, warnings

    def add_warnings(
        self, warnings: Sequence[str], headers: RawHeaders, status: int, body: bytes
    ) -> bytes:
        """Adds the warnings to `headers`, and gives the body with them if it can hold them."""
        if not warnings:
            return body
        _add_header(warnings, edited := MutableHeaders(raw=headers))
        if self.can_hold_warnings(edited, status):
            members = msgspec.json.decode(body, type=dict[str, msgspec.Raw])
            earlier = msgspec.json.decode(members.get("warnings", b"[]")) or []
            body = msgspec.json.encode({**members, "warnings": [*earlier, *warnings]})
            edited["content-length"] = str(len(body))
        return body

    def can_hold_warnings(self, headers: MutableHeaders, status: int) -> bool:
        media_type = headers.get("content-type", "")
        is_answer = self.has_warnings and status < 300 and media_type.endswith("json")
        return is_answer or media_type == PROBLEM_JSON


class ParameterTable:
    """The parameters of each of an application's routes, in the order that it tries them."""

    def __init__(self, routes: Iterable[BaseRoute] = ()) -> None:
        self._by_method = defaultdict[str, list[RouteParameters]](list)
        for route in iter_route_contexts(list(routes)):
            if isinstance(route.original_route, APIRoute):
                for method in route.methods or ():
                    self._by_method[method].append(_parameters_of(route))

    def find(self, method: str, path: str) -> RouteParameters | None:
        candidates = self._by_method.get(method, ())
        return next((each for each in candidates if each.path_pattern.match(path)), None)


class ParameterMiddleware:
    """Renames a query's synonyms before its route reads it, and warns of the rest in the reply."""

    def __init__(self, app: ASGIApp, table: ParameterTable) -> None:
        self._app, self._table = app, table

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        query = scope.get("query_string", b"")
        has_key = any(name == b"authorization" for name, _ in scope.get("headers", ()))
        may_warn = scope["type"] == "http" and (query or has_key or scope["method"] != "GET")
        if not may_warn or not (route := self._table.find(scope["method"], scope["path"])):
            return await self._app(scope, receive, send)
        scope["query_string"], warnings = route.read(query)
        request = current_request.get()
        start: Message | None = None
        parts: list[bytes] = []

        async def send_with_warnings(message: Message) -> None:
            nonlocal start
            if message["type"] == "http.response.start" and request:
                warnings.extend(request.warnings)
            if message["type"] == "http.response.start" and warnings:
                headers = MutableHeaders(scope=message)
                if route.can_hold_warnings(headers, message["status"]):
                    start = message  # held until the body's new length is known
                    return
                _add_header(warnings, headers)
            elif start:
                parts.append(message.get("body", b""))
                if message.get("more_body"):
                    return
                whole = b"".join(parts)
                body = route.add_warnings(warnings, start["headers"], start["status"], whole)
                await send(start)
                message = {"type": "http.response.body", "body": body}
            await send(message)

        return await self._app(scope, receive, send_with_warnings)


def is_only_a_paws_key(path: str, query: bytes) -> bool:
    """Says, without parsing it, that a poll's query has nothing to warn of."""
    return query.startswith(_KEY_PREFIXES) and b"&" not in query and path in PAWS_PATHS


def _parameters_of(route: RouteContext) -> RouteParameters:
    fields = get_flat_params(route.dependant)
    names = {each.alias for each in fields if _is_in_query(each.field_info)}
    names.update(KEY_PARAMETERS if route.path in PAWS_PATHS else ())
    has_warnings = "warnings" in getattr(route.response_model, "model_fields", ())
    return RouteParameters(route.path_regex, frozenset(names), has_warnings)


def _is_in_query(field: object) -> bool:
    """The fields of a model that is read from the query do not say where they are."""
    return isinstance(field, Query) or not hasattr(field, "in_")


def _add_header(warnings: Sequence[str], headers: MutableHeaders) -> None:
    headers[WARNING] = "; ".join([*headers.getlist(WARNING), *warnings])
    headers["cache-control"] = "no-store"  # a shared cache may leave the query out of its key
