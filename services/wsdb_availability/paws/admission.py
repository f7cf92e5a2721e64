"""Whether a device may be served, and as what (15.713)."""

from dataclasses import dataclass

import msgspec
from msgspec.structs import replace
from shapely.geometry.base import BaseGeometry

from wsdb_availability.paws.registrar import Registrar
from wsdb_engine.query import Query
from wsdb_geo.earth import Position
from wsdb_geo.fences.fence import inner_point
from wsdb_paws.errors import ErrorCode, PawsError, missing
from wsdb_paws.parameters import Descriptor, DeviceType, Location
from wsdb_paws.requests import Request, SpectrumRequest, UseNotification, VerificationRequest
from wsdb_protection.coverage import check_covered
from wsdb_protection.fence_worker import FenceWorker
from wsdb_protection.fences import FenceReplica
from wsdb_protection.queries import HANDHELD_HEIGHT_M, checked_fence_query, checked_query
from wsdb_protection.replica import Snapshot
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.access.bound_keys import Clients, not_its_radio
from wsdb_runtime.access.certified import CertifiedReplica, not_certified
from wsdb_runtime.access.roles import Principal, Radio
from wsdb_runtime.errors import ForbiddenError
from wsdb_runtime.messaging.topics import account_key


class Admitted(msgspec.Struct, frozen=True):
    query: Query
    account: str
    anchor: Descriptor
    """The device whose antenna the query describes, which may be a master."""

    @property
    def plan_key(self) -> str:
        return account_key(self.account, self.anchor.fcc_id, self.anchor.serial)


@dataclass(frozen=True)
class Admission:
    certified: CertifiedReplica
    registrar: Registrar
    fences: FenceReplica
    fence_worker: FenceWorker
    clients: Clients

    def check_bound(self, caller: Principal, request: Request) -> None:
        """Keeps a bound key to its own radio, and to the clients whose master that radio is."""
        if isinstance(request, VerificationRequest):  # a question, which speaks for nobody
            return
        descriptor = request.descriptor
        if (radio := Radio(descriptor.fcc_id, descriptor.serial)) == caller.radio:
            return
        self.clients.check(caller, radio)
        if descriptor.device_type is DeviceType.FIXED:
            raise not_its_radio(radio, "is a fixed device, which needs its own")
        if isinstance(request, SpectrumRequest | UseNotification) and request.master:
            if master := request.master.descriptor:
                if (master.fcc_id, master.serial) == caller.radio:
                    return
            elif isinstance(request, UseNotification):  # it may give only its master's place
                return
        raise not_its_radio(radio, "does not name that one as its master")

    async def check_certified(self, *descriptors: Descriptor | None) -> None:
        for each in descriptors:
            if (
                each
                and each.fcc_id not in self.certified
                and await self.certified.uncertified({each.fcc_id})
            ):
                raise ForbiddenError("not-certified", not_certified(each.fcc_id))

    async def admit(
        self, snapshot: Snapshot, caller: Principal, request: SpectrumRequest, location: Location
    ) -> Admitted:
        """`location` is the device's own or, if it gave none, its master's."""
        descriptor, antenna = request.descriptor, request.antenna
        if request.master or descriptor.is_narrowband:
            self._check_master(request)
        if descriptor.device_type is DeviceType.MOBILE:
            return Admitted(
                await self._mobile_query(caller, request, location), caller.account, descriptor
            )

        anchor, anchor_location = descriptor, location
        if (
            request.master
            and request.master.descriptor
            and descriptor.device_type is DeviceType.MODE_1
        ):
            anchor, anchor_location = request.master.descriptor, request.master.location
        check_covered(snapshot, site := Position(anchor_location.lat, anchor_location.lon))

        account, agl_m = caller.account, HANDHELD_HEIGHT_M
        if anchor.device_type is DeviceType.FIXED:
            if request.owner and antenna:
                wander_m = self.registrar.rules.location.fixed_move_m
                await self.registrar.register(
                    snapshot, caller, anchor, location, antenna, request.owner, wander_m
                )
            account, agl_m = await self.registrar.account_and_height(
                caller, anchor, site, antenna if anchor is descriptor else None
            )
        if descriptor.is_narrowband:
            query = await self._narrowband_query(caller, request, anchor, location, agl_m)
        else:
            query = self._wideband_query(request, anchor, anchor_location, agl_m)
        return Admitted(query, account, anchor)

    def _check_master(self, request: SpectrumRequest) -> None:
        descriptor, rules = request.descriptor, self.registrar.rules
        master = request.master.descriptor if request.master else None
        if descriptor.is_narrowband and not rules.narrowband.may_be_master and master is None:
            raise missing("masterDeviceDesc", "masterDeviceLocation")
        may_serve = descriptor.is_narrowband and rules.narrowband.may_be_master
        is_mobile = master is not None and master.device_type is DeviceType.MOBILE
        if master and (master.is_narrowband or is_mobile) and not may_serve:
            kind = "mobile" if is_mobile else "narrowband"
            message = f"under the rules {rules.name}, a {kind} device cannot be this one's master"
            raise PawsError(ErrorCode.INVALID_VALUE, message)

    def _wideband_query(
        self, request: SpectrumRequest, anchor: Descriptor, location: Location, agl_m: float
    ) -> Query:
        """A Mode I device is answered for at its master's place and height."""
        anchor_class = (
            DeviceClass.FIXED if anchor.device_type is DeviceType.FIXED else DeviceClass.MODE_2
        )
        is_slave = anchor is not request.descriptor
        return checked_query(
            location.lat,
            location.lon,
            DeviceClass.MODE_1 if is_slave else anchor_class,
            agl_m,
            location.uncertainty_m,
            anchor_class if is_slave else None,
            request.serves_mode_1_dbm,
            self.registrar.rules.power.steps_dbm[0] if anchor.is_low_power else None,
            _talks_to_portables(request),
        )

    async def _narrowband_query(
        self,
        caller: Principal,
        request: SpectrumRequest,
        anchor: Descriptor,
        location: Location,
        agl_m: float,
    ) -> Query:
        """A client is answered for at its own place and height, where it gives them.

        One that gives no place rests on its master's list: no lower than the master's antenna,
        within 15.711(e)(3) under a fixed master, and all over the fence of a mobile one.
        """
        site, rests_on_master = Position(location.lat, location.lon), not request.locations
        if request.antenna and request.descriptor.device_type is not DeviceType.FIXED:
            own_m = self.registrar.height_above_ground_m(request.antenna, site)
            agl_m = max(own_m, agl_m) if rests_on_master else own_m
        query = checked_query(
            *site,
            DeviceClass.NARROWBAND,
            agl_m,
            location.uncertainty_m,
            serves_mode_1_dbm=request.serves_mode_1_dbm,
            talks_to_portables=_talks_to_portables(request),
        )
        if rests_on_master and anchor.device_type is DeviceType.FIXED:
            return replace(query, controller=DeviceClass.FIXED)
        if rests_on_master and (request.fence_id or location.region):
            fence = await self._fence(caller, request, location)
            return replace(query, position=inner_point(fence), fence=fence.wkb)
        return query

    async def _mobile_query(
        self, caller: Principal, request: SpectrumRequest, location: Location
    ) -> Query:
        if request.antenna is None:
            raise missing("antenna.height")
        if request.antenna.is_above_sea_level:
            raise PawsError(ErrorCode.INVALID_VALUE, "a mobile antenna.height must be AGL")
        if request.serves_mode_1_dbm is not None:
            raise PawsError(ErrorCode.INVALID_VALUE, "a mobile device cannot serve Mode I")
        fence = await self._fence(caller, request, location)
        return checked_fence_query(fence, request.antenna.height_m, location.uncertainty_m)

    async def _fence(
        self, caller: Principal, request: SpectrumRequest, location: Location
    ) -> BaseGeometry:
        if request.fence_id:
            return await self.fences.find(caller, request.fence_id)
        if not location.region:
            raise missing("location.region")
        try:
            return await self.fence_worker.read_region(location.region)
        except ValueError as error:
            raise PawsError(ErrorCode.INVALID_VALUE, f"location.region: {error}") from error


def _talks_to_portables(request: SpectrumRequest) -> bool:
    master = request.master.descriptor if request.master else None
    is_under_mode_2 = master is not None and master.device_type is DeviceType.MODE_2
    return request.talks_to_portables or is_under_mode_2
