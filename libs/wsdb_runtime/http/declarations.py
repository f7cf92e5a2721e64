"""How a route that reads its own body, or encodes its own reply, says what they hold.

    @router.post("/v1/channels", openapi_extra=takes_file(), **sends(PlanningAnswer))

These only describe. Nothing is validated or converted when a request is answered.
"""

from functools import cache
from typing import Any

from fastapi import Response
from fastapi.responses import JSONResponse
from pydantic import TypeAdapter

from wsdb_runtime.http.struct_models import with_models

JSON = "application/json"
GEO_JSON = "application/geo+json"
EVENT_STREAM = "text/event-stream"
ANY_FILE = "application/octet-stream"
SCHEMA_REFERENCE = "#/components/schemas/{model}"


def sends(reply_type: Any, media_type: str = JSON) -> dict[str, Any]:
    """A route's arguments for a JSON reply. Its type may hold msgspec's structs."""
    return {"response_model": with_models(reply_type), "response_class": _json_class(media_type)}


def sends_file(*media_types: str) -> dict[str, Any]:
    """A route's arguments for a reply that is a file or a stream, of one of these types."""
    return {"response_class": Response, "responses": {200: {"content": _contents(media_types)}}}


def takes(body_type: Any) -> dict[str, Any]:
    """A route's `openapi_extra` for a JSON body."""
    schema = TypeAdapter(with_models(body_type)).json_schema(ref_template=SCHEMA_REFERENCE)
    return {"requestBody": {"required": True, "content": {JSON: {"schema": schema}}}}


def takes_file(geojson_example: dict[str, Any] | None = None) -> dict[str, Any]:
    """A route's `openapi_extra` for a file, whose format is told by its content.

    With an example, the API page also offers a box in which to type GeoJSON.
    """
    contents = _contents((ANY_FILE,))
    if geojson_example:
        typed = {"schema": {"type": "object"}, "example": geojson_example}
        contents = {GEO_JSON: typed, **contents}
    return {"requestBody": {"required": True, "content": contents}}


@cache
def _json_class(media_type: str) -> type[JSONResponse]:
    return type("DeclaredResponse", (JSONResponse,), {"media_type": media_type})


def _contents(media_types: tuple[str, ...]) -> dict[str, Any]:
    def schema_of(media_type: str) -> dict[str, str]:
        if media_type.endswith("json"):
            return {"type": "object"}
        if media_type == EVENT_STREAM:
            # It has no type, which some tools take as the stream's, and some as each event's.
            return {"description": "Server-sent events"}
        is_text = media_type.startswith("text/")
        return {"type": "string"} if is_text else {"type": "string", "format": "binary"}

    return {media_type: {"schema": schema_of(media_type)} for media_type in media_types}
