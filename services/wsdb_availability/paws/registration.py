"""Checks a fixed device's registration, and passes it to the registry (15.713(g))."""

from collections.abc import Callable
from dataclasses import dataclass

from wsdb_availability.replicas.devices import DeviceReplica
from wsdb_events.v1 import protection_pb2, registry_pb2
from wsdb_geo.earth import Position, distance_km
from wsdb_geo.places.coverage import is_open_water
from wsdb_paws.owners import Owner
from wsdb_paws.parameters import Antenna, Descriptor, Location
from wsdb_protection.answers import Answers
from wsdb_protection.coverage import check_covered, needing_terrain
from wsdb_protection.queries import checked_query
from wsdb_protection.replica import Snapshot
from wsdb_rules.ceilings import needs_notice
from wsdb_rules.devices import DeviceClass
from wsdb_rules.grants import separated_powers_dbm
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.checksum import digest
from wsdb_runtime.clock import Clock


@dataclass(frozen=True)
class Registrations:
    answers: Answers
    devices: DeviceReplica
    clock: Clock
    height_above_ground_m: Callable[[Antenna, Position], float]

    async def register(
        self,
        snapshot: Snapshot,
        caller: Principal,
        descriptor: Descriptor,
        location: Location,
        antenna: Antenna,
        owner: Owner,
        wander_m: float = 0,
    ) -> None:
        """A site within `wander_m` of the registered one is taken to be the same."""
        site = Position(location.lat, location.lon)
        device_class = DeviceClass.NARROWBAND if descriptor.is_narrowband else DeviceClass.FIXED
        agl_m = self.height_above_ground_m(antenna, site)
        query = checked_query(*site, device_class, agl_m, location.uncertainty_m)
        check_covered(snapshot, site)
        haat_m = self.answers.ground(site).haat_m(agl_m)
        is_high = needs_notice(self.answers.rules, query.device(haat_m))
        owner_digest = digest(repr(owner).encode())[:8]
        known = self.devices.get(descriptor.fcc_id, descriptor.serial)
        is_unchanged = (
            known
            and (known.agl_m, known.owner_digest) == (agl_m, owner_digest)
            and 1000 * distance_km(known.site, site) <= wander_m
        )
        # Another account's request goes on to the registry, which records it as a claim.
        if known and is_unchanged and not is_high and caller.may_act_for(known.account):
            # Some devices send their owner with every poll, and a poll waits on no other service.
            return None
        powers_dbm = None
        if is_high:
            grants = (await self.answers.explain(snapshot, query, self.clock())).grants
            powers_dbm = separated_powers_dbm(self.answers.rules, device_class, grants.channels)
        with needing_terrain():
            is_on_open_water = is_open_water(self.answers.terrain, site)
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
            is_on_open_water=is_on_open_water,
            caller=caller.name,
            haat_m=haat_m,
        )
        return await self.devices.register(request)
