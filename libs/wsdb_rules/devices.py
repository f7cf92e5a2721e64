"""What the rules need to know about a device (15.703)."""

from dataclasses import dataclass
from enum import StrEnum


class DeviceClass(StrEnum):
    FIXED = "fixed"
    MODE_2 = "mode2"
    MODE_1 = "mode1"
    MOBILE = "mobile"
    NARROWBAND = "narrowband"


PORTABLE_CLASSES = DeviceClass.MODE_1, DeviceClass.MODE_2


def is_separated_as_portable(device_class: DeviceClass, controller: DeviceClass | None) -> bool:
    """A Mode I device is measured from its controller, by its controller's table."""
    return DeviceClass.MODE_2 in (device_class, controller)


@dataclass(frozen=True, slots=True)
class Device:
    """A Mode I device cannot locate itself, so its heights and uncertainty are its controller's."""

    device_class: DeviceClass
    agl_m: float
    haat_m: float
    uncertainty_m: float = 0.0
    controller: DeviceClass | None = None
    """The class of the device that a Mode I device talks through.

    A narrowband client has FIXED here if it gives no position, and so rests on its master's list.
    """
    serves_mode_1_dbm: int | None = None
    """The power of the Mode I devices that this one talks to, if there are any."""
    max_eirp_dbm: int | None = None
    """What the equipment can do, where that is less than its class may."""
    talks_to_portables: bool = False
    """Serving Mode I devices implies it."""

    def __post_init__(self) -> None:
        is_controlled = self.controller in (DeviceClass.FIXED, DeviceClass.MODE_2)
        if self.device_class is DeviceClass.MODE_1 and not is_controlled:
            raise ValueError("a Mode I device needs a fixed or Mode II controller")

    @property
    def is_portable(self) -> bool:
        return self.device_class in PORTABLE_CLASSES

    @property
    def is_separated_as_portable(self) -> bool:
        return is_separated_as_portable(self.device_class, self.controller)
