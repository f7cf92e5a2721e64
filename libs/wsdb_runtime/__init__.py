"""What every service is built on: settings, refusals, stores, events, keys and HTTP.

>>> from wsdb_events import Fence
>>> from wsdb_runtime import TOPICS, seal, system_clock, unseal
>>> topic = next(each for each in TOPICS.values() if each.message_type is Fence)
>>> record = seal(topic, "f1", Fence(id="f1"), system_clock())
>>> unseal(topic, record).message.id
'f1'
"""

from typing import TYPE_CHECKING

from wsdb_compat import keep_old_names
from wsdb_compat.lazy_names import lazy_names

if TYPE_CHECKING:
    from wsdb_runtime.access.roles import Principal, Role
    from wsdb_runtime.clock import Clock, system_clock
    from wsdb_runtime.errors import (
        ConflictError,
        ForbiddenError,
        InvalidInputError,
        NotFoundError,
        RateLimitedError,
        RefusalError,
        UnauthenticatedError,
        UnavailableError,
    )
    from wsdb_runtime.http.app import create_app
    from wsdb_runtime.messaging.bus import Bus, Consumer
    from wsdb_runtime.messaging.events import Event, Record, UnreadableEventError, seal, unseal
    from wsdb_runtime.messaging.topics import TOPICS, Topic
    from wsdb_runtime.service import Service, Surroundings
    from wsdb_runtime.settings import Settings, load_settings
    from wsdb_runtime.storage.store import Store
else:
    __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "wsdb_runtime.access.roles": "Principal Role",
            "wsdb_runtime.clock": "Clock system_clock",
            "wsdb_runtime.errors": (
                "ConflictError ForbiddenError InvalidInputError "
                "NotFoundError RateLimitedError RefusalError "
                "UnauthenticatedError UnavailableError"
            ),
            "wsdb_runtime.http.app": "create_app",
            "wsdb_runtime.messaging.bus": "Bus Consumer",
            "wsdb_runtime.messaging.events": "Event Record UnreadableEventError seal unseal",
            "wsdb_runtime.messaging.topics": "TOPICS Topic",
            "wsdb_runtime.service": "Service Surroundings",
            "wsdb_runtime.settings": "Settings load_settings",
            "wsdb_runtime.storage.store": "Store",
        },
    )

__all__ = [
    "TOPICS",
    "Bus",
    "Clock",
    "ConflictError",
    "Consumer",
    "Event",
    "ForbiddenError",
    "InvalidInputError",
    "NotFoundError",
    "Principal",
    "RateLimitedError",
    "Record",
    "RefusalError",
    "Role",
    "Service",
    "Settings",
    "Store",
    "Surroundings",
    "Topic",
    "UnauthenticatedError",
    "UnavailableError",
    "UnreadableEventError",
    "create_app",
    "load_settings",
    "seal",
    "system_clock",
    "unseal",
]

keep_old_names()
