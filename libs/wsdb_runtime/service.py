"""What a service is given, and what it hands to whatever runs it."""

from collections.abc import Awaitable, Callable, Coroutine, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fastapi import APIRouter

from wsdb_runtime.access.bound_keys import BoundKeyReplica
from wsdb_runtime.access.keys import KeyFinder, KeyReplica
from wsdb_runtime.clock import Clock
from wsdb_runtime.health.findings import HealthCheck
from wsdb_runtime.http.direct_routes import DirectRoute
from wsdb_runtime.http.rate_limit import key_limiter
from wsdb_runtime.messaging.bus import Bus, Consumer
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage.store import Store

Task = Callable[[], Coroutine[Any, Any, None]]


@dataclass(frozen=True)
class Surroundings:
    settings: Settings
    bus: Bus
    clock: Clock

    def follow_keys(self, follower: Follower, bound: BoundKeyReplica | None = None) -> KeyReplica:
        """A replica of the registry's keys, which holds each key to the configured rate."""
        return KeyReplica(follower, key_limiter(self.settings), self.clock, bound)


@dataclass(frozen=True)
class Service:
    name: str
    router: APIRouter
    store: Store | None = None
    """Its outbox is relayed."""
    consumers: Sequence[Consumer[Any]] = ()
    tasks: Sequence[Task] = ()
    """Each runs until cancelled."""
    checks: Sequence[Callable[[], None]] = ()
    """Each raises UnavailableError while the service is not ready."""
    closers: Sequence[Callable[[], Awaitable[None]]] = ()
    shortcuts: Mapping[str, DirectRoute] = field(default_factory=dict)
    """By path. The router needs the route too, for the API page and for bodies of unknown size."""
    keys: KeyFinder | None = None
    """With these, an administrator can ask for its backlog."""
    follower: Follower | None = None
    """What keeps its replicas, whose age is then part of its health."""
    health: Sequence[HealthCheck] = ()
    """Its own health checks. Those of its store, replicas and backlog are added for it."""
    api_tag: str | None = None
    """Groups its routes in the API's description. The default is its name."""
