"""Whether a device may be served, and as what (15.713)."""

from dataclasses import dataclass

import msgspec

from wsdb_availability.assessor import check_covered
from wsdb_availability.fences import FenceReplica
from wsdb_availability.paws.registrar import Registrar
from wsdb_availability.protection import Snapshot
from wsdb_availability.queries import HANDHELD_HEIGHT_M, Query, checked_fence_query, checked_query
from wsdb_geo.earth import Position
from wsdb_geo.fences import fence_of
from wsdb_paws.errors import ErrorCode, PawsError, missing
from wsdb_paws.parameters import Antenna, Descriptor, DeviceType, Location
from wsdb_paws.requests import SpectrumRequest
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.certified import CertifiedReplica, not_certified
from wsdb_runtime.roles import Principal
from wsdb_runtime.topics import account_key


class Admitted(msgspec.Struct, frozen=True):
    query: Query
    account: str
    plan_key: str
    """Of the device whose antenna the query describes, which may be a master."""


@dataclass(frozen=True)
class Admission:
    certified: CertifiedReplica
    registrar: Registrar
    fences: FenceReplica

    async def check_certified(self, *descriptors: Descriptor | None) -> None:
        fcc_ids = {descriptor.fcc_id for descriptor in descriptors if descriptor}
        if uncertified := await self.certified.uncertified(fcc_ids):
            raise PawsError(ErrorCode.UNAUTHORIZED, not_certified(min(uncertified)))

    async def admit(
        self, snapshot: Snapshot, caller: Principal, request: SpectrumRequest, location: Location
    ) -> Admitted:
        """`location` is the device's own or, if it gave none, its master's."""
        descriptor, antenna = request.descriptor, request.antenna
        self._check_master(request)
        if descriptor.device_type is DeviceType.MOBILE:
            return _admitted(
                await self._mobile_query(caller, request, location), caller.account, descriptor
            )

        anchor, anchor_location = descriptor, location
        if (
            descriptor.device_type is DeviceType.MODE_1
            and request.master
            and request.master.descriptor
        ):
            anchor, anchor_location = request.master.descriptor, request.master.location
        check_covered(snapshot, Position(anchor_location.lat, anchor_location.lon))

        account, agl_m = caller.account, HANDHELD_HEIGHT_M
        if anchor.device_type is DeviceType.FIXED:
            if request.owner and antenna:
                await self.registrar.register(
                    snapshot, caller, anchor, location, antenna, request.owner
                )
            account, agl_m = await self.registrar.account_and_height(
                caller, anchor, anchor_location, antenna if anchor is descriptor else None
            )
        if descriptor.is_narrowband:
            query = self._narrowband_query(descriptor, location, antenna, agl_m)
        else:
            query = self._wideband_query(request, anchor, anchor_location, agl_m)
        return _admitted(query, account, anchor)

    def _check_master(self, request: SpectrumRequest) -> None:
        descriptor, rules = request.descriptor, self.registrar.rules
        master = request.master.descriptor if request.master else None
        if descriptor.is_narrowband and not rules.narrowband.may_be_master and master is None:
            raise missing("masterDeviceDesc", "masterDeviceLocation")
        may_serve = descriptor.is_narrowband and rules.narrowband.may_be_master
        if master and master.is_narrowband and not may_serve:
            message = (
                f"under the rules {rules.name}, a narrowband device cannot be this one's master"
            )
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
        )

    def _narrowband_query(
        self, descriptor: Descriptor, location: Location, antenna: Antenna | None, agl_m: float
    ) -> Query:
        """A client is answered for at its own place and height, where it gives them."""
        site = Position(location.lat, location.lon)
        if antenna and descriptor.device_type is not DeviceType.FIXED:
            agl_m = self.registrar.height_above_ground_m(antenna, site)
        return checked_query(*site, DeviceClass.NARROWBAND, agl_m, location.uncertainty_m)

    async def _mobile_query(
        self, caller: Principal, request: SpectrumRequest, location: Location
    ) -> Query:
        if request.antenna is None:
            raise missing("antenna.height")
        if request.antenna.is_above_sea_level:
            raise PawsError(ErrorCode.INVALID_VALUE, "a mobile antenna.height must be AGL")
        if request.fence_id:
            fence = await self.fences.find(caller, request.fence_id)
        elif not location.region:
            raise missing("location.region")
        else:
            try:
                fence = fence_of([[location.region]])
            except ValueError as error:
                raise PawsError(ErrorCode.INVALID_VALUE, f"location.region: {error}") from error
        return checked_fence_query(fence, request.antenna.height_m, location.uncertainty_m)


def _admitted(query: Query, account: str, anchor: Descriptor) -> Admitted:
    return Admitted(query, account, account_key(account, anchor.fcc_id, anchor.serial))
