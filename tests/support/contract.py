"""Checks a server's replies against its own OpenAPI document."""

import re
from functools import cache

import jsonschema_rs


def operations_of(document):
    return {
        f"{method.upper()} {path}": operation
        for path, operations in document["paths"].items()
        for method, operation in operations.items()
    }


class Contract:
    def __init__(self, document):
        self._operations = operations_of(document)
        # A client must allow for new fields, but the server must declare all that it sends.
        self._schemas = {
            name: {"additionalProperties": False} | schema if "properties" in schema else schema
            for name, schema in document["components"]["schemas"].items()
        }
        by_fewest_parameters = sorted(self._operations, key=lambda route: route.count("{"))
        self._patterns = {route: _pattern_of(route) for route in by_fewest_parameters}
        self._validator = cache(self._new_validator)

    def check(self, response):
        """A hook for httpx. It passes over what the document leaves out, such as the console."""
        request = response.request
        line = f"{request.method} {request.url.raw_path.decode().partition('?')[0]}"
        route = next((each for each, own in self._patterns.items() if own.fullmatch(line)), None)
        if route is None:
            return
        responses, status = self._operations[route]["responses"], str(response.status_code)
        where = f"{route} answered {status}, and its OpenAPI description"
        if status not in responses:
            assert response.is_error, f"{where} lacks that status"
            status = "default"
        for name, header in responses[status].get("headers", {}).items():
            assert name in response.headers or not header.get("required"), f"{where} needs {name}"
        media_type = response.headers.get("content-type", "").partition(";")[0]
        if "content" not in responses[status]:
            assert not response.read(), f"{where} has no body"
            return
        assert media_type in responses[status]["content"], f"{where} lacks {media_type}"
        if media_type.endswith("json"):
            response.read()
            errors = self._validator(route, status, media_type).iter_errors(response.json())
            faults = [f"{each.instance_path}: {each.message[-300:]}" for each in errors]
            assert not faults, f"{where} does not fit: {faults[:3]}"

    def _new_validator(self, route, status, media_type):
        schema = self._operations[route]["responses"][status]["content"][media_type]["schema"]
        whole = schema | {"components": {"schemas": self._schemas}}
        return jsonschema_rs.Draft202012Validator(whole, validate_formats=True)


def _pattern_of(route):
    """A serial number may hold slashes."""
    escaped = re.escape(route).replace(r"\{serial\}", ".+")
    return re.compile(re.sub(r"\\{\w+\\}", "[^/]+", escaped))
