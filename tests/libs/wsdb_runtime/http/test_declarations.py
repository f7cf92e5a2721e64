"""What a route declares is what its OpenAPI document says."""

from typing import Literal

import msgspec
from fastapi import FastAPI, Response

from wsdb_runtime.http.declarations import GEO_JSON, sends, sends_file, takes, takes_file


class Mast(msgspec.Struct, omit_defaults=True):
    height_m: float
    """Above the ground."""
    owner: str | None = None


class Survey(msgspec.Struct):
    """The masts of a town."""

    masts: list[Mast]
    start: str = msgspec.field(name="from")
    kind: Literal["radio"] = "radio"
    note: str | msgspec.UnsetType = msgspec.UNSET


def described(**declared):
    """The operation and the schemas of an application whose one route declares this."""
    app = FastAPI()
    app.post("/", **declared)(lambda: Response())
    document = app.openapi()
    return document["paths"]["/"]["post"], document.get("components", {}).get("schemas")


def test_a_struct_requires_the_fields_that_msgspec_always_writes():
    _, schemas = described(**sends(Survey))
    written = msgspec.to_builtins(Survey([Mast(30)], "noon"))
    assert set(schemas["Survey"]["required"]) == set(written) == {"masts", "from", "kind"}
    assert schemas["Mast"]["required"] == list(written["masts"][0]) == ["height_m"]


def test_a_struct_and_its_fields_are_described_by_their_docstrings():
    _, schemas = described(**sends(list[Survey]))
    assert schemas["Survey"]["description"] == "The masts of a town."
    assert schemas["Mast"]["properties"]["height_m"]["description"] == "Above the ground."


def test_a_reply_has_only_the_media_types_declared():
    as_geojson, _ = described(**sends(Survey, GEO_JSON))
    as_file, _ = described(**sends_file("text/csv", "image/png"))
    assert list(as_geojson["responses"]["200"]["content"]) == [GEO_JSON]
    assert as_file["responses"]["200"]["content"] == {
        "text/csv": {"schema": {"type": "string"}},
        "image/png": {"schema": {"type": "string", "format": "binary"}},
    }


def test_a_route_that_reads_its_own_body_declares_it():
    as_json, _ = described(openapi_extra=takes(Mast))
    as_file, _ = described(openapi_extra=takes_file())
    schema = as_json["requestBody"]["content"]["application/json"]["schema"]
    assert schema["required"] == ["height_m"]
    assert list(as_file["requestBody"]["content"]) == ["application/octet-stream"]
