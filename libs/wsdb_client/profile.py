"""What a radio is, and how it says so in PAWS."""

from dataclasses import dataclass

from wsdb_geo.positions import Position
from wsdb_paws.parameters import DeviceType
from wsdb_paws.requests import SERVES_MODE_1, TALKS_TO_PORTABLES
from wsdb_paws.rpc import Json


@dataclass(frozen=True)
class Profile:
    fcc_id: str
    serial: str
    device_type: DeviceType | str
    """FIXED, MODE_2 or MOBILE. For a Mode I device, its controller calls `mode_1_channels`."""
    height_m: float | None = None
    owner: Json | None = None
    """A PAWS DeviceOwner. With it, a fixed device registers itself when it needs to."""
    fence_id: str | None = None
    is_narrowband: bool = False
    master: "tuple[Profile, Position] | None" = None
    """For a narrowband client: its master, and where that is."""
    serves_mode_1_dbm: int | None = None
    """The power, 16 or 20, of the Mode I devices that it serves. Its distances are then larger."""
    talks_to_portables: bool = False
    """For a fixed device with Mode II peers, which gets no VHF (15.707(b))."""

    def __post_init__(self) -> None:
        if DeviceType(self.device_type) is DeviceType.MODE_1:
            raise ValueError("a Mode I device gets its channels from its controller")
        if (self.device_type == DeviceType.MOBILE) != (self.fence_id is not None):
            raise ValueError("a mobile device, and no other, needs a fence_id")
        if self.serves_mode_1_dbm not in (None, 16, 20):
            raise ValueError("the power of the Mode I devices served must be 16 or 20 dBm")
        if self.serves_mode_1_dbm and self.device_type == DeviceType.MOBILE:
            raise ValueError("a mobile device cannot serve Mode I")

    def descriptor(self) -> Json:
        own = _descriptor(self.fcc_id, self.serial, self.device_type)
        return own | {"wsdbNarrowband": True} if self.is_narrowband else own

    def request(self, position: Position, uncertainty_m: float) -> Json:
        params: Json = {
            "deviceDesc": self.descriptor(),
            "location": _point(position, uncertainty_m),
        }
        if self.height_m is not None:
            params["antenna"] = {"height": self.height_m}
        if self.fence_id:
            params["wsdbFenceId"] = self.fence_id
        if self.serves_mode_1_dbm:
            params[SERVES_MODE_1] = self.serves_mode_1_dbm
        if self.talks_to_portables:
            params[TALKS_TO_PORTABLES] = True
        if self.master:
            params["masterDeviceDesc"] = self.master[0].descriptor()
            params["masterDeviceLocation"] = _point(self.master[1], 0)
        return params

    def mode_1_request(
        self, fcc_id: str, serial: str, position: Position, uncertainty_m: float
    ) -> Json:
        """The request that this device makes for a Mode I device that it controls."""
        return {
            "deviceDesc": _descriptor(fcc_id, serial, DeviceType.MODE_1),
            "masterDeviceDesc": self.descriptor(),
            "masterDeviceLocation": _point(position, uncertainty_m),
        }


def _descriptor(fcc_id: str, serial: str, device_type: str) -> Json:
    return {"serialNumber": serial, "fccId": fcc_id, "fccTvbdDeviceType": device_type}


def _point(position: Position, uncertainty_m: float) -> Json:
    centre = {"latitude": position.lat, "longitude": position.lon}
    return {
        "point": {"center": centre, "semiMajorAxis": uncertainty_m, "semiMinorAxis": uncertainty_m}
    }
