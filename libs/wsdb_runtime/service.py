"""What a service is given, and what it hands to whatever runs it."""

from collections.abc import Awaitable, Callable, Coroutine, Sequence
from dataclasses import dataclass
from typing import Any

from fastapi import APIRouter

from wsdb_runtime.bus import Bus, Consumer
from wsdb_runtime.clock import Clock
from wsdb_runtime.settings import Settings
from wsdb_runtime.store import Store

Task = Callable[[], Coroutine[Any, Any, None]]


@dataclass(frozen=True)
class Surroundings:
    settings: Settings
    bus: Bus
    clock: Clock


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
