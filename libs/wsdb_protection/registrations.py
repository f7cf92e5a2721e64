"""Checks a fixed device's site, and works out what the registry needs to know of it (15.713(g))."""

from datetime import datetime
from typing import NamedTuple

from wsdb_engine import Query
from wsdb_events.v1.protection_pb2 import Position
from wsdb_events.v1.registry_pb2 import Contact, FixedDevice, RegistrationRequest
from wsdb_geo.places.coverage import is_open_water
from wsdb_paws.owners import Owner
from wsdb_protection.answers import Answers
from wsdb_protection.coverage import check_covered, needing_terrain
from wsdb_protection.replica import Snapshot
from wsdb_rules.ceilings import needs_notice
from wsdb_rules.grants import separated_powers_dbm
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.checksum import digest


def digest_of(owner: Owner) -> bytes:
    return digest(repr(owner).encode())[:8]


class FixedSite(NamedTuple):
    answers: Answers
    snapshot: Snapshot
    query: Query
    haat_m: float
    is_high: bool
    """Whether broadcasters must have notice of it."""

    @classmethod
    def checked(cls, answers: Answers, snapshot: Snapshot, query: Query) -> "FixedSite":
        check_covered(snapshot, query.position)
        haat_m = answers.ground(query.position).haat_m(query.agl_m)
        is_high = needs_notice(answers.rules, query.device(haat_m))
        return cls(answers, snapshot, query, haat_m, is_high)

    async def registration(
        self, caller: Principal, fcc_id: str, serial: str, owner: Owner, now: datetime
    ) -> RegistrationRequest:
        answers, query, powers_dbm = self.answers, self.query, None
        if self.is_high:
            grants = (await answers.explain(self.snapshot, query, now)).grants
            powers_dbm = separated_powers_dbm(answers.rules, query.device_class, grants.channels)
        with needing_terrain():
            is_on_open_water = is_open_water(answers.terrain, query.position)
        return RegistrationRequest(
            device=FixedDevice(
                fcc_id=fcc_id,
                serial=serial,
                account=caller.account,
                site=Position(lat=query.position.lat, lon=query.position.lon),
                agl_m=query.agl_m,
                owner_digest=digest_of(owner),
            ),
            owner_name=owner.name,
            contact=Contact(
                name=owner.contact_name, address=owner.address, phone=owner.phone, email=owner.email
            ),
            is_admin=caller.is_admin,
            high_site_powers_dbm=powers_dbm,
            uncertainty_m=query.uncertainty_m,
            is_on_open_water=is_on_open_water,
            caller=caller.name,
            haat_m=self.haat_m,
        )
