"""A POST that is answered without FastAPI's router, which costs as much as a whole poll."""

from collections.abc import Awaitable, Callable

import msgspec

from wsdb_runtime.errors import RefusalError


class DirectRequest(msgspec.Struct, frozen=True):
    body: bytes
    headers: dict[bytes, bytes]
    query: bytes
    overload: RefusalError | None = None
    """If there is one, the reply must be this refusal, in the protocol's own form."""


class DirectReply(msgspec.Struct, frozen=True):
    json: bytes
    retry_after_s: int | None = None
    status: int = 200
    headers: tuple[tuple[bytes, bytes], ...] = ((b"content-type", b"application/json"),)


DirectRoute = Callable[[DirectRequest], Awaitable[DirectReply]]
