"""Whose request is in hand, so that shared work can be ranked, shared out and abandoned."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache
from typing import Any, NamedTuple

from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import RefusalError
from wsdb_runtime.storage.memo import Memo

MOST_KEYS_KNOWN = 100_000

Receive = Callable[[], Awaitable[Mapping[str, Any]]]


class Rank(IntEnum):
    """The lowest goes first."""

    DEVICE = 0
    PLANNER = 1
    KEYLESS = 2


class Caller(NamedTuple):
    rank: Rank
    name: str
    """An account or, with no key, an address."""


@dataclass(slots=True)
class RequestContext:
    caller: Caller
    receive: Receive
    """ASGI's. Once the body has been read, it returns only when the caller has gone."""
    step_aside: Callable[[], Awaitable[None]] | None = None
    """Lets the caller's next request begin, while this one goes on without a thread."""
    warnings: tuple[str, ...] = ()
    """What its reply is to say of the parts of its body that were not used."""


class AbandonedError(RefusalError):
    status = 408

    def __init__(self) -> None:
        super().__init__("abandoned", "the caller hung up, so its work was stopped")


BACKGROUND = Caller(Rank.PLANNER, "")
current_request = ContextVar[RequestContext | None]("current_request", default=None)
# By the key's `hash`, and with one Caller for a whole fleet, since each radio may have its own key.
_callers_by_key, _shared_caller = Memo[int, Caller](MOST_KEYS_KNOWN), lru_cache(1024)(Caller)


def current_caller() -> Caller:
    return request.caller if (request := current_request.get()) else BACKGROUND


def warn_caller(*warnings: str) -> None:
    """Adds warnings, which must be in ASCII, to the reply to the request in hand."""
    if request := current_request.get():
        request.warnings = tuple(dict.fromkeys(request.warnings + warnings))


def note_key_accepted(key: str, principal: Principal) -> None:
    """A later request with this key is ranked before the key is checked. That admits nobody."""
    if (caller := _callers_by_key.get(hash(key))) is None:
        rank = Rank.DEVICE if principal.role is Role.DEVICE else Rank.PLANNER
        _callers_by_key.put(hash(key), caller := _shared_caller(rank, principal.account))
    if request := current_request.get():
        request.caller = caller


def caller_of(authorization: bytes, address: str) -> Caller:
    """A key that has never been accepted counts for nothing, or invented ones would jump queues."""
    key = authorization[len("Bearer ") :].decode("latin-1")
    return _callers_by_key.get(hash(key)) or Caller(Rank.KEYLESS, address)


@asynccontextmanager
async def until_abandoned() -> AsyncIterator[None]:
    """For long work, which is cancelled if the caller hangs up. Read the body first."""
    request = current_request.get()
    if request and request.step_aside:
        await request.step_aside()
    async with until_disconnected(request.receive) if request else nullcontext():
        yield


@asynccontextmanager
async def until_disconnected(receive: Receive) -> AsyncIterator[None]:
    async def watch(deadline: asyncio.Timeout) -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        deadline.reschedule(0)

    try:
        async with asyncio.timeout(None) as deadline:
            watching = asyncio.create_task(watch(deadline))
            try:
                yield
            finally:
                watching.cancel()
    except TimeoutError:
        if deadline.expired():
            raise AbandonedError from None
        raise
