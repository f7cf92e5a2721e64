"""Adds to FastAPI's OpenAPI document what holds for every route: errors, keys and headers."""

from collections.abc import Iterable
from typing import Any

from wsdb_runtime.access.roles import Role
from wsdb_runtime.http.declarations import SCHEMA_REFERENCE
from wsdb_runtime.http.middleware import ACCEPTED_AT, MOST_BODY_BYTES, MOST_LIST_BYTES, PROBE_PATHS
from wsdb_runtime.http.names import declared_names_by_synonym
from wsdb_runtime.http.problems import PROBLEM_JSON, Problem

Json = dict[str, Any]

KEY_SCHEME = "HTTPBearer"
ROLES = "x-roles"
"""An operation's member that lists the roles whose keys it accepts."""
BOUND_KEYS = "x-bound-keys"
"""Marks an operation that accepts a device key which is bound to one radio."""
OWN_ERRORS = "x-own-errors"
"""Marks an operation that states its own keys, and refuses in its own protocol."""

_RETRY_AFTER = {"Retry-After": {"description": "In seconds", "schema": {"type": "integer"}}}
_CHALLENGE = {"WWW-Authenticate": {"required": True, "schema": {"type": "string"}}}
_ACCEPTED_AT = {
    ACCEPTED_AT.title(): {
        "description": "Give this to `GET /v1/in-force`, to see whether a change is in force.",
        "required": True,
        "schema": {"type": "string", "format": "date-time"},
    }
}
_PROBLEMS: dict[str, tuple[str, Json]] = {
    "401": (
        "The key is missing, unknown, expired or revoked, or its account is suspended.",
        _CHALLENGE,
    ),
    "403": ("The key's role or account may not do this.", {}),
    "404": ("There is no such record, or it belongs to another account.", {}),
    "413": (f"The body is over {MOST_BODY_BYTES:,} bytes, or a list over {MOST_LIST_BYTES:,}.", {}),
    "422": ("The input cannot be used, and `detail` says why.", {}),
    "429": ("The caller has asked too often.", _RETRY_AFTER),
    "503": ("The same request may succeed later.", _RETRY_AFTER),
    "default": ("Any other refusal or failure.", {}),
}
_FASTAPI_ERROR_SCHEMAS = "HTTPValidationError", "ValidationError"


def completed(document: Json) -> Json:
    """Changes FastAPI's document in place, and returns it."""
    components = document.setdefault("components", {})
    schemas = components.setdefault("schemas", {})
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            if not operation.pop(OWN_ERRORS, False):
                _state_keys(operation)
                _state_problems(operation, _problem_statuses(path, operation))
                if method != "get":
                    _state_accepted_at(operation)
            _state_problems(operation, ("503", "default"))
            for parameter in operation.get("parameters", ()):
                _forbid_null(parameter["schema"])
            _state_synonyms([e for e in operation.get("parameters", ()) if e["in"] == "query"])
            for content in operation.get("requestBody", {}).get("content", {}).values():
                schemas |= content["schema"].pop("$defs", {})
    for name in _FASTAPI_ERROR_SCHEMAS:
        schemas.pop(name, None)
    problem = Problem.model_json_schema(ref_template=SCHEMA_REFERENCE)
    schemas |= problem.pop("$defs") | {Problem.__name__: problem}
    return document


def merged(documents: Iterable[Json]) -> Json:
    """The one document of services that run apart."""
    whole: Json = {"paths": {}, "components": {}}
    for document in documents:
        whole["paths"] |= document["paths"]
        for section, entries in document["components"].items():
            whole["components"].setdefault(section, {}).update(entries)
        whole = document | whole
    return whole


def _state_keys(operation: Json) -> None:
    """A route that needs a key gives its roles as scopes. One that gives none may go without."""
    match operation.get("security"):
        case [{"HTTPBearer": []}]:
            operation["security"].append({})
        case [{"HTTPBearer": scopes}]:
            # Scopes would mean that a key needs all of them, and it needs only one.
            operation["security"] = [{KEY_SCHEME: []}]
            operation[ROLES] = roles = [role.value for role in Role if role in scopes]
            whose = "any role" if len(roles) == len(Role) else f"the role {' or '.join(roles)}"
            if BOUND_KEYS in scopes:
                operation[BOUND_KEYS] = True
            elif Role.DEVICE in scopes:
                whose += ", and not one that is bound to a radio"
            paragraphs = operation.get("description"), f"It needs a key with {whose}."
            operation["description"] = "\n\n".join(filter(None, paragraphs))


def _problem_statuses(path: str, operation: Json) -> list[str]:
    has_body = "requestBody" in operation
    is_likely = {
        "401": "security" in operation,
        "403": ROLES in operation,
        "404": "{" in path,
        "413": has_body,
        "422": has_body or "parameters" in operation,
        "429": path not in PROBE_PATHS,
    }
    return [status for status, is_stated in is_likely.items() if is_stated]


def _state_problems(operation: Json, statuses: Iterable[str]) -> None:
    schema = {"$ref": SCHEMA_REFERENCE.format(model=Problem.__name__)}
    for status in statuses:
        description, headers = _PROBLEMS[status]
        response = {"description": description, "content": {PROBLEM_JSON: {"schema": schema}}}
        operation["responses"][status] = response | {"headers": headers} if headers else response
    operation["responses"] = dict(sorted(operation["responses"].items()))


def _state_accepted_at(operation: Json) -> None:
    for status, response in operation["responses"].items():
        if status.startswith("2"):
            response.setdefault("headers", {}).update(_ACCEPTED_AT)


def _state_synonyms(parameters: list[Json]) -> None:
    by_name = {each["name"]: each for each in parameters}
    by_synonym = declared_names_by_synonym(by_name)
    for name, parameter in by_name.items():
        if synonyms := [f"`{each}`" for each, own in by_synonym.items() if own == name]:
            paragraphs = parameter.get("description"), f"Also named {' or '.join(synonyms)}."
            parameter["description"] = "\n\n".join(filter(None, paragraphs))


def _forbid_null(schema: Json) -> None:
    """A URL has no way to write null. An optional parameter is left out instead."""
    choices = [each for each in schema.pop("anyOf", ()) if each != {"type": "null"}]
    if choices:
        schema |= choices[0] if len(choices) == 1 else {"anyOf": choices}
