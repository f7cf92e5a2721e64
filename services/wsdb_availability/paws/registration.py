"""Checks a fixed device's registration, and passes it to the registry (15.713(g))."""

from collections.abc import Callable
from dataclasses import dataclass

from wsdb_availability.replicas.devices import DeviceReplica
from wsdb_geo.earth import Position, distance_km
from wsdb_paws.owners import Owner
from wsdb_paws.parameters import Antenna, Descriptor, Location
from wsdb_protection.answers import Answers
from wsdb_protection.queries import checked_query
from wsdb_protection.registrations import FixedSite, digest_of
from wsdb_protection.replica import Snapshot
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.access.roles import Principal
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
        fixed = FixedSite.checked(self.answers, snapshot, query)
        known = self.devices.get(descriptor.fcc_id, descriptor.serial)
        is_unchanged = (
            known
            and (known.agl_m, known.owner_digest) == (agl_m, digest_of(owner))
            and 1000 * distance_km(known.site, site) <= wander_m
        )
        # Another account's request goes on to the registry, which records it as a claim.
        if known and is_unchanged and not fixed.is_high and caller.may_act_for(known.account):
            # Some devices send their owner with every poll, and a poll waits on no other service.
            return None
        name = descriptor.fcc_id, descriptor.serial
        request = await fixed.registration(caller, *name, owner, self.clock())
        return await self.devices.register(request)
