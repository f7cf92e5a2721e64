"""Holds a fixed device to its registration (15.711(c), 15.713(g))."""

import math

from wsdb_availability.paws.registration import Registrations
from wsdb_availability.replicas.devices import DeviceReplica, RegisteredDevice
from wsdb_geo.earth import Position, distance_km, point_km
from wsdb_paws.errors import ErrorCode, PawsError
from wsdb_paws.parameters import Antenna, Descriptor, DeviceType
from wsdb_protection.answers import Answers
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.clock import Clock

# Coarse terrain can put the modelled ground above a real antenna.
TERRAIN_ERROR_M = 100


class Registrar:
    def __init__(self, answers: Answers, devices: DeviceReplica, clock: Clock) -> None:
        self._answers, self._devices = answers, devices
        self.rules = answers.rules
        self.register = Registrations(answers, devices, clock, self.height_above_ground_m).register

    def check_account(self, caller: Principal, descriptor: Descriptor) -> None:
        known = self._devices.get(descriptor.fcc_id, descriptor.serial)
        if known and descriptor.device_type is DeviceType.FIXED:
            _check_owned(caller, known)

    async def account_and_height(
        self, caller: Principal, descriptor: Descriptor, site: Position, antenna: Antenna | None
    ) -> tuple[str, float]:
        most_m = self.rules.location.fixed_move_m
        known = self._devices.get(descriptor.fcc_id, descriptor.serial)
        if known is None or (moved_m := _metres_apart(known.site, site)) > most_m:
            if (known := await self._devices.look_up(descriptor.fcc_id, descriptor.serial)) is None:
                message = "this fixed device is not registered; send its owner to register it"
                raise PawsError(ErrorCode.NOT_REGISTERED, message)
            moved_m = _metres_apart(known.site, site)
        _check_owned(caller, known)
        if moved_m > most_m:
            message = f"the device is {moved_m:.1f} m from where it registered; register it again"
            raise PawsError(ErrorCode.NOT_REGISTERED, message)
        # A greater height never raises a grant, so the greater of the two is the safe one.
        stated_m = self.height_above_ground_m(antenna, site) if antenna else 0
        return known.account, max(known.agl_m, stated_m)

    def height_above_ground_m(self, antenna: Antenna, site: Position) -> float:
        if not antenna.is_above_sea_level:
            return antenna.height_m
        ground_m = self._answers.ground(site).elevation_m
        if antenna.height_m < ground_m - TERRAIN_ERROR_M:
            message = f"antenna.height is below the ground, {ground_m:.0f} m above sea level"
            raise PawsError(ErrorCode.INVALID_VALUE, message)
        return max(0.0, antenna.height_m - ground_m)


def _check_owned(caller: Principal, known: RegisteredDevice) -> None:
    if not caller.may_act_for(known.account):
        raise PawsError(
            ErrorCode.UNAUTHORIZED,
            "another account has registered this device. If it is yours, register it to record"
            " a claim, and ask the administrator to move it",
        )


def _metres_apart(one: Position, other: Position) -> float:
    """A straight line, which for a wandering fix is the geodesic at a tenth of the cost."""
    km = math.dist(point_km(one), point_km(other))
    return 1000 * (km if km < 1 else distance_km(one, other))
