"""Describes, for the OpenAPI document, the GeoJSON that `features.py` makes."""

from typing import Literal

from pydantic import BaseModel

from wsdb_rules.channels import Band
from wsdb_runtime.http.geojson import Geometry


class _Feature(BaseModel):
    type: Literal["Feature"]
    geometry: Geometry


class AreaProperties(BaseModel):
    name: str
    demo: bool


class AreaFeature(_Feature):
    properties: AreaProperties


class NearestPoint(BaseModel):
    lat: float
    lon: float


class ZoneProperties(BaseModel):
    name: str
    rule: str
    measured_to: str
    nearest: NearestPoint
    distance_km: float


class ZoneFeature(_Feature):
    properties: ZoneProperties


class ZoneCollection(BaseModel):
    type: Literal["FeatureCollection"]
    features: list[ZoneFeature]


class CellProperties(BaseModel):
    cell: str
    free_channels: int
    less_congested: list[Band]


class CellFeature(_Feature):
    properties: CellProperties


class CellCollection(BaseModel):
    type: Literal["FeatureCollection"]
    indicative: bool
    haat_m: float
    resolution: int
    features: list[CellFeature]
