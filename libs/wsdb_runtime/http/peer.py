"""Reading from the other database that this one keeps in step with (15.715(l))."""

from http import HTTPStatus

import aiohttp

from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.settings import Settings

TIMEOUT = aiohttp.ClientTimeout(total=300, connect=10)
MOST_BYTES = 1 << 30


async def from_peer(settings: Settings, path: str, **query: str) -> bytes:
    url = (settings.peer_url or "").rstrip("/") + path
    headers = {"Authorization": f"Bearer {settings.peer_key.get_secret_value()}"}
    try:
        async with (
            aiohttp.ClientSession(timeout=TIMEOUT) as session,
            session.get(url, params=query, headers=headers, allow_redirects=False) as reply,
        ):
            if reply.status != HTTPStatus.OK or (reply.content_length or 0) > MOST_BYTES:
                raise UnavailableError("peer", f"the peer answered {path} with HTTP {reply.status}")
            return await reply.read()
    except (aiohttp.ClientError, TimeoutError) as error:
        raise UnavailableError("peer", f"the peer cannot be reached: {error!r}") from error
