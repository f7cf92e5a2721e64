"""A planning question, as a command, a route or a row of a list puts it."""

from datetime import datetime
from typing import NamedTuple

from shapely.geometry.base import BaseGeometry

from wsdb_engine.query import Query
from wsdb_protection.queries import checked_fence_query, checked_query
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.errors import InvalidInputError


class Question(NamedTuple):
    """Holds the options of `wsdb channels`. In a batch they fill a row's empty cells."""

    lat: float | None = None
    lon: float | None = None
    device: DeviceClass = DeviceClass.FIXED
    height: float | None = None
    uncertainty: float = 50.0
    gain: float | None = None
    controller: DeviceClass | None = None
    serves_mode1: float | None = None
    at: datetime | None = None
    fence: BaseGeometry | None = None
    talks_to_portables: bool = False

    def query(self) -> Query:
        if (self.device is DeviceClass.MOBILE) != (self.fence is not None):
            raise InvalidInputError("invalid-input", "a mobile device, and no other, needs a fence")
        if self.fence is not None:
            if self.controller or self.serves_mode1:
                raise InvalidInputError("invalid-input", "a mobile device cannot serve Mode I")
            return checked_fence_query(self.fence, self.height, self.uncertainty)
        if self.lat is None or self.lon is None:
            raise InvalidInputError("bad-position", "a position is needed: give lat and lon")
        return checked_query(
            self.lat,
            self.lon,
            self.device,
            self.height,
            self.uncertainty,
            self.controller,
            self.serves_mode1,
            talks_to_portables=self.talks_to_portables,
        )
