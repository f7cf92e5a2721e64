"""Registering a fixed device, and holding it to its registration (15.711(c), 15.713(g))."""

from wsdb_availability.answers import Answers
from wsdb_availability.coverage import check_covered
from wsdb_availability.queries import checked_query
from wsdb_availability.replicas.devices import DeviceReplica, RegisteredDevice
from wsdb_availability.replicas.protection import Snapshot
from wsdb_events.v1 import protection_pb2, registry_pb2
from wsdb_geo.coverage import is_open_water
from wsdb_geo.earth import Position, distance_km
from wsdb_paws.errors import ErrorCode, PawsError
from wsdb_paws.owners import Owner
from wsdb_paws.parameters import Antenna, Descriptor, DeviceType, Location
from wsdb_rules.ceilings import needs_notice
from wsdb_rules.devices import DeviceClass
from wsdb_rules.grants import separated_powers_dbm
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.checksum import digest
from wsdb_runtime.clock import Clock

# Coarse terrain can put the modelled ground above a real antenna.
TERRAIN_ERROR_M = 100


class Registrar:
    def __init__(self, answers: Answers, devices: DeviceReplica, clock: Clock) -> None:
        self._answers, self._devices, self._clock = answers, devices, clock
        self.rules = answers.rules

    def check_account(self, caller: Principal, descriptor: Descriptor) -> None:
        known = self._devices.get(descriptor.fcc_id, descriptor.serial)
        if known and descriptor.device_type is DeviceType.FIXED:
            _check_owned(caller, known)

    async def register(
        self,
        snapshot: Snapshot,
        caller: Principal,
        descriptor: Descriptor,
        location: Location,
        antenna: Antenna,
        owner: Owner,
    ) -> None:
        site = Position(location.lat, location.lon)
        device_class = DeviceClass.NARROWBAND if descriptor.is_narrowband else DeviceClass.FIXED
        agl_m = self.height_above_ground_m(antenna, site)
        query = checked_query(*site, device_class, agl_m, location.uncertainty_m)
        check_covered(snapshot, site)
        haat_m = self._answers.ground(site).haat_m(agl_m)
        is_high = needs_notice(self.rules, query.device(haat_m))
        owner_digest = digest(repr(owner).encode())[:8]
        known = self._devices.get(descriptor.fcc_id, descriptor.serial)
        is_unchanged = known and (known.site, known.agl_m, known.owner_digest) == (
            site,
            agl_m,
            owner_digest,
        )
        # Another account's request goes on to the registry, which records it as a claim.
        if known and is_unchanged and not is_high and caller.may_act_for(known.account):
            # Some devices send their owner with every poll, and a poll waits on no other service.
            return None
        powers_dbm = None
        if is_high:
            grants = (await self._answers.explain(snapshot, query, self._clock())).grants
            powers_dbm = separated_powers_dbm(self.rules, device_class, grants.channels)
        request = registry_pb2.RegistrationRequest(
            device=registry_pb2.FixedDevice(
                fcc_id=descriptor.fcc_id,
                serial=descriptor.serial,
                account=caller.account,
                site=protection_pb2.Position(lat=site.lat, lon=site.lon),
                agl_m=agl_m,
                owner_digest=owner_digest,
            ),
            owner_name=owner.name,
            contact=registry_pb2.Contact(
                name=owner.contact_name, address=owner.address, phone=owner.phone, email=owner.email
            ),
            is_admin=caller.is_admin,
            high_site_powers_dbm=powers_dbm,
            uncertainty_m=location.uncertainty_m,
            is_on_open_water=is_open_water(self._answers.terrain, site),
            caller=caller.name,
            haat_m=haat_m,
        )
        return await self._devices.register(request)

    async def account_and_height(
        self, caller: Principal, descriptor: Descriptor, location: Location, antenna: Antenna | None
    ) -> tuple[str, float]:
        site, most_m = Position(location.lat, location.lon), self.rules.location.fixed_move_m
        known = self._devices.get(descriptor.fcc_id, descriptor.serial)
        if known is None or _metres_apart(known.site, site) > most_m:
            known = await self._devices.look_up(descriptor.fcc_id, descriptor.serial)
        if known is None:
            message = "this fixed device is not registered; send its owner to register it"
            raise PawsError(ErrorCode.NOT_REGISTERED, message)
        _check_owned(caller, known)
        if (moved_m := _metres_apart(known.site, site)) > most_m:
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
    return 0 if one == other else 1000 * distance_km(one, other)
