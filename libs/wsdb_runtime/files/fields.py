"""Request parameters that are read as a file's cells are."""

from typing import Annotated

from pydantic import BaseModel, BeforeValidator, Field

from wsdb_runtime.files.values import parse_length_m


def _in_metres(given: object) -> object:
    return parse_length_m(given) if isinstance(given, str) else given


Metres = Annotated[float, BeforeValidator(_in_metres, json_schema_input_type=float | str)]
"""A number of metres, or a length with its unit, such as 100ft."""


class FenceFileOptions(BaseModel):
    feature: str | None = Field(
        None, max_length=200, description="The name of the one to use, where the file has several"
    )
    route_leeway: Metres | None = Field(
        None, description="Metres that the device may stray from a route; the default is 100"
    )
