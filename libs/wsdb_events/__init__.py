"""The events that services exchange, generated from proto/ by `make proto`.

An `Envelope` is what a topic holds. The parts of each message are in `wsdb_events.v1`.

>>> from wsdb_events import Envelope, Fence
>>> sent = Envelope(payload=Fence(id="f1").SerializeToString()).SerializeToString()
>>> Fence.FromString(Envelope.FromString(sent).payload).id
'f1'
"""

from typing import TYPE_CHECKING

from wsdb_compat.lazy_names import lazy_names

if TYPE_CHECKING:
    from wsdb_events.v1.airtime_pb2 import AirtimeReport, Budget, Ledger, Violation
    from wsdb_events.v1.envelope_pb2 import DeadLetter, Envelope
    from wsdb_events.v1.heartbeat_pb2 import Heartbeat
    from wsdb_events.v1.history_pb2 import (
        AccountClaims,
        BookingHolder,
        GrantLog,
        InterferenceUpdate,
        StationDigest,
    )
    from wsdb_events.v1.plans_pb2 import Inquiry, NoticeDue, NoticeProgress, Plan, PlanAssessment
    from wsdb_events.v1.population_pb2 import PopulationCentres
    from wsdb_events.v1.protection_pb2 import DataVersion, ProtectedEntity, ProtectionChange
    from wsdb_events.v1.registry_pb2 import (
        AccountState,
        ApiKey,
        CertifiedDevices,
        Fence,
        FixedDevice,
        Order,
    )
    from wsdb_events.v1.spectrum_pb2 import ChangedGrant, Grant, SpectrumUse
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "wsdb_events.v1.airtime_pb2": "AirtimeReport Budget Ledger Violation",
            "wsdb_events.v1.envelope_pb2": "DeadLetter Envelope",
            "wsdb_events.v1.heartbeat_pb2": "Heartbeat",
            "wsdb_events.v1.history_pb2": (
                "AccountClaims BookingHolder GrantLog InterferenceUpdate StationDigest"
            ),
            "wsdb_events.v1.plans_pb2": "Inquiry NoticeDue NoticeProgress Plan PlanAssessment",
            "wsdb_events.v1.population_pb2": "PopulationCentres",
            "wsdb_events.v1.protection_pb2": "DataVersion ProtectedEntity ProtectionChange",
            "wsdb_events.v1.registry_pb2": (
                "AccountState ApiKey CertifiedDevices Fence FixedDevice Order"
            ),
            "wsdb_events.v1.spectrum_pb2": "ChangedGrant Grant SpectrumUse",
        },
    )

__all__ = [
    "AccountClaims",
    "AccountState",
    "AirtimeReport",
    "ApiKey",
    "BookingHolder",
    "Budget",
    "CertifiedDevices",
    "ChangedGrant",
    "DataVersion",
    "DeadLetter",
    "Envelope",
    "Fence",
    "FixedDevice",
    "Grant",
    "GrantLog",
    "Heartbeat",
    "Inquiry",
    "InterferenceUpdate",
    "Ledger",
    "NoticeDue",
    "NoticeProgress",
    "Order",
    "Plan",
    "PlanAssessment",
    "PopulationCentres",
    "ProtectedEntity",
    "ProtectionChange",
    "SpectrumUse",
    "StationDigest",
    "Violation",
]
