"""The question that the engine answers: one device, at one place or within one fence."""

import msgspec

from wsdb_geo.earth import Position
from wsdb_rules.devices import Device, DeviceClass


class Query(msgspec.Struct, frozen=True):
    """Its fields are those of `Device`, less the HAAT, which the engine finds from the terrain.

    For a Mode I device, the position and height are its controller's.
    """

    position: Position
    device_class: DeviceClass
    agl_m: float
    uncertainty_m: float = 50.0
    controller: DeviceClass | None = None
    serves_mode_1_dbm: int | None = None
    max_eirp_dbm: int | None = None
    fence: bytes | None = None
    """WKB, for a mobile device; `position` is then some point inside it."""
    talks_to_portables: bool = False

    def device(self, haat_m: float) -> Device:
        return Device(
            self.device_class,
            self.agl_m,
            haat_m,
            self.uncertainty_m,
            self.controller,
            self.serves_mode_1_dbm,
            self.max_eirp_dbm,
            self.talks_to_portables,
        )
