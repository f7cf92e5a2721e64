"""Whether a device may be served, and as what (15.713)."""

from dataclasses import dataclass

from wsdb_availability.assessor import Assessor, check_covered
from wsdb_availability.devices import Directory, Registration
from wsdb_availability.protection import Snapshot
from wsdb_availability.queries import Query, checked_query
from wsdb_events.v1 import protection_pb2, registry_pb2
from wsdb_geo.earth import Position, distance_km
from wsdb_paws.errors import ErrorCode, PawsError
from wsdb_paws.owners import Owner
from wsdb_paws.parameters import Antenna, Descriptor, DeviceType, Location
from wsdb_paws.requests import SpectrumRequest
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.roles import Principal

# Coarse terrain can put the modelled ground above a real antenna.
TERRAIN_ERROR_M = 100

DEVICE_CLASSES = {
    DeviceType.FIXED: DeviceClass.FIXED,
    DeviceType.MODE_1: DeviceClass.MODE_1,
    DeviceType.MODE_2: DeviceClass.MODE_2,
}


@dataclass(frozen=True)
class Admission:
    assessor: Assessor
    directory: Directory

    async def check_certified(self, *descriptors: Descriptor | None) -> None:
        fcc_ids = {descriptor.fcc_id for descriptor in descriptors if descriptor}
        if uncertified := await self.directory.uncertified(fcc_ids):
            raise PawsError(ErrorCode.UNAUTHORIZED, not_certified(min(uncertified)))

    def check_account(self, caller: Principal, descriptor: Descriptor) -> None:
        known = self.directory.devices.get(descriptor.fcc_id, descriptor.serial)
        if known and not caller.may_act_for(known.account):
            raise PawsError(ErrorCode.UNAUTHORIZED, "another account has registered this device")

    async def register(
        self,
        caller: Principal,
        descriptor: Descriptor,
        location: Location,
        antenna: Antenna,
        owner: Owner,
    ) -> None:
        site = Position(location.lat, location.lon)
        self.assessor.ground(site)  # a place with no terrain could never be answered for
        query = checked_query(
            *site, DeviceClass.FIXED, self._agl_m(antenna, site), location.uncertainty_m
        )
        device = registry_pb2.FixedDevice(
            fcc_id=descriptor.fcc_id,
            serial=descriptor.serial,
            account=caller.account,
            site=protection_pb2.Position(lat=site.lat, lon=site.lon),
            agl_m=query.agl_m,
        )
        contact = registry_pb2.Contact(
            name=owner.contact_name, address=owner.address, phone=owner.phone, email=owner.email
        )
        await self.directory.register(
            registry_pb2.RegistrationRequest(
                device=device, owner_name=owner.name, contact=contact, is_admin=caller.is_admin
            )
        )

    async def query(
        self, snapshot: Snapshot, caller: Principal, request: SpectrumRequest, location: Location
    ) -> Query:
        """A Mode I device is answered for at its master's place and height."""
        located, antenna, controller = request.descriptor, request.antenna, None
        assert request.descriptor.device_type is not None  # the request was refused without one
        device_class = DEVICE_CLASSES[request.descriptor.device_type]
        if device_class is DeviceClass.MODE_1:
            assert (
                request.master
                and request.master.descriptor
                and request.master.descriptor.device_type
            )
            located, location, antenna = request.master.descriptor, request.master.location, None
            controller = DEVICE_CLASSES[request.master.descriptor.device_type]

        site = Position(location.lat, location.lon)
        check_covered(snapshot, site)
        agl_m = None
        if located.device_type is DeviceType.FIXED:
            if request.owner and antenna:
                await self.register(caller, located, location, antenna, request.owner)
            registered_m = (await self._registration(caller, located, site)).agl_m
            # A greater height never raises a grant, so the greater of the two is the safe one.
            agl_m = max(registered_m, self._agl_m(antenna, site)) if antenna else registered_m
        low_power_dbm = self.assessor.rules.power.steps_dbm[0] if located.is_low_power else None
        return checked_query(
            *site,
            device_class,
            agl_m,
            location.uncertainty_m,
            controller,
            request.serves_mode_1_dbm,
            low_power_dbm,
        )

    async def _registration(
        self, caller: Principal, descriptor: Descriptor, site: Position
    ) -> Registration:
        most_m = self.assessor.rules.location.fixed_move_m
        known = self.directory.devices.get(descriptor.fcc_id, descriptor.serial)
        if known is None or 1000 * distance_km(known.site, site) > most_m:
            known = await self.directory.look_up(descriptor.fcc_id, descriptor.serial)
        if known is None:
            message = (
                f"fixed device {descriptor.serial} is not registered; send its owner to register it"
            )
            raise PawsError(ErrorCode.NOT_REGISTERED, message)
        self.check_account(caller, descriptor)
        if (moved_m := 1000 * distance_km(known.site, site)) > most_m:
            message = f"the device is {moved_m:.1f} m from where it registered; register it again"
            raise PawsError(ErrorCode.NOT_REGISTERED, message)
        return known

    def _agl_m(self, antenna: Antenna, site: Position) -> float:
        if not antenna.is_above_sea_level:
            return antenna.height_m
        ground_m = self.assessor.ground(site).elevation_m
        if antenna.height_m < ground_m - TERRAIN_ERROR_M:
            message = (
                f"antenna.height is below the ground, which is {ground_m:.0f} m above sea level"
            )
            raise PawsError(ErrorCode.INVALID_VALUE, message)
        return max(0.0, antenna.height_m - ground_m)


def not_certified(fcc_id: str) -> str:
    return f"FCC ID {fcc_id} is not a certified white space device"
