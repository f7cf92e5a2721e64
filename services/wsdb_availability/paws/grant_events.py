"""The record of each grant: its entry in the grant log, and its event on `wsdb.grants`."""

import asyncio
from contextvars import Context

import msgspec

from wsdb_availability.paws.admission import Admitted
from wsdb_availability.paws.grant_log import GrantLogPublisher
from wsdb_availability.paws.offers import Offer
from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_paws.parameters import DeviceType
from wsdb_paws.requests import SpectrumRequest
from wsdb_protection.answers import Outlook
from wsdb_runtime.messaging.publisher import Publisher
from wsdb_runtime.messaging.topics import GRANTS, account_key
from wsdb_runtime.telemetry.tracing import is_in_a_trace


class Granted(msgspec.Struct, frozen=True, gc=False):
    request: SpectrumRequest
    admitted: Admitted
    place: int
    """Its number among the locations of a batch."""
    data_version: int
    outlook: Outlook
    offer: Offer
    microsecond: int
    """When the poll came, within the whole second at which its schedule starts."""


class GrantEvents:
    """Writes those of one iteration of the event loop together, which takes a third of the time."""

    def __init__(self, log: GrantLogPublisher, publisher: Publisher | None) -> None:
        """`wsdb.grants` is for other programs, so `publisher` is None where none can read it."""
        self._log, self._publisher, self._pending = log, publisher, list[Granted]()

    def record(self, granted: Granted) -> None:
        if is_in_a_trace():  # which its event must carry
            Context().run(self._publish_pending)
            self._publish(granted)
            return
        if not self._pending:
            asyncio.get_running_loop().call_soon(self._publish_pending, context=Context())
        self._pending.append(granted)

    def _publish_pending(self) -> None:
        pending, self._pending = self._pending, []
        for granted in pending:
            self._publish(granted)

    def _publish(self, granted: Granted) -> None:
        """Setting only what differs from protobuf's defaults is twice as quick as a constructor."""
        grant, device, query = Grant(), granted.request.descriptor, granted.admitted.query
        grant.fcc_id, grant.serial = device.fcc_id, device.serial
        grant.account, grant.device_class = granted.admitted.account, query.device_class
        grant.data_version, grant.neighbourhood = granted.data_version, granted.outlook.fingerprint
        site = grant.site
        site.lat, site.lon = query.position
        grant.agl_m, grant.uncertainty_m = query.agl_m, query.uncertainty_m
        if query.controller or query.serves_mode_1_dbm or query.max_eirp_dbm or query.fence:
            grant.controller, grant.fence = query.controller or "", query.fence or b""
            grant.serves_mode1_dbm = query.serves_mode_1_dbm or 0
            grant.max_eirp_dbm = query.max_eirp_dbm or 0
        if query.talks_to_portables:
            grant.talks_to_portables = True
        if granted.request.capabilities:
            grant.has_capabilities = True
        if device.device_type is DeviceType.FIXED:
            grant.is_fixed = True
        if (offer := granted.offer).reason:
            grant.reason, grant.withheld_by = offer.reason, offer.withheld_by
        key = account_key(granted.admitted.account, device.fcc_id, device.serial)
        if granted.place:
            key = f"{key}\t{granted.place}"
        serialized = grant.SerializeToString() + offer.powers_record()
        self._log.add(key, serialized, offer, granted.microsecond)
        if self._publisher:
            now, first = offer.periods[0]
            self._publisher.publish_serialized(GRANTS, key, serialized + first.ranges_record, now)
