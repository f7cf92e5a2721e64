"""The availability service."""

from wsdb_availability.answers import Answers
from wsdb_availability.assessor import Assessor
from wsdb_availability.devices import CertifiedReplica, DeviceReplica, Directory
from wsdb_availability.paws.admission import Admission
from wsdb_availability.paws.endpoint import Endpoint
from wsdb_availability.paws.methods import Methods
from wsdb_availability.protection import ProtectionReplica
from wsdb_availability.routes import create_router
from wsdb_runtime.bus import Bus
from wsdb_runtime.clock import Clock
from wsdb_runtime.follower import Follower
from wsdb_runtime.keys import KeyReplica, ReplicatedKeys
from wsdb_runtime.publisher import Publisher
from wsdb_runtime.rate_limit import RateLimiter
from wsdb_runtime.registry_calls import DeviceRegistry
from wsdb_runtime.service import Service
from wsdb_runtime.settings import Settings


def create_service(
    settings: Settings, assessor: Assessor, bus: Bus, registry: DeviceRegistry, clock: Clock
) -> Service:
    protection, key_replica = ProtectionReplica(assessor.rules), KeyReplica()
    certified, devices = CertifiedReplica(), DeviceReplica()
    follower = Follower(bus, [protection, key_replica, certified, devices], settings.stale_after_s)
    publisher, keys = Publisher(bus), ReplicatedKeys(key_replica, follower)

    answers = Answers(assessor, protection, follower)
    admission = Admission(assessor, Directory(certified, devices, follower, registry))
    paws = Endpoint(Methods(answers, admission, publisher, clock), keys, settings)
    limiter = RateLimiter(settings.lookups_per_s, settings.lookup_burst)

    def check_ready() -> None:
        follower.check_current()
        protection.check_trusted()

    router = create_router(answers, paws, keys, limiter, clock)
    return Service("availability", router, check_ready, [follower.run, publisher.run])
