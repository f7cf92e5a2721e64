"""What a service hands to whatever runs it."""

from collections.abc import Callable, Coroutine, Sequence
from dataclasses import dataclass
from typing import Any

from fastapi import APIRouter

Task = Callable[[], Coroutine[Any, Any, None]]


@dataclass(frozen=True)
class Service:
    name: str
    router: APIRouter
    check_ready: Callable[[], None]
    """Raises UnavailableError with the reason."""
    tasks: Sequence[Task] = ()
    """Each runs until cancelled."""
