"""Looks up the host names of webhooks, apart from the threads that serve requests."""

import asyncio
import socket
import threading
from concurrent.futures import Future

from aiohttp.abc import AbstractResolver, ResolveResult


class OwnThreadResolver(AbstractResolver):
    """A subscriber chooses its name server, and a look-up that hangs cannot be cancelled.

    In the event loop's own pool, a few of those would stop every use of a store.
    """

    async def resolve(
        self, host: str, port: int = 0, family: socket.AddressFamily = socket.AF_INET
    ) -> list[ResolveResult]:
        found = Future[list[ResolveResult]]()

        def look_up() -> None:
            if found.set_running_or_notify_cancel():
                try:
                    found.set_result(_addresses_of(host, port, family))
                except (OSError, ValueError) as error:
                    found.set_exception(error)

        threading.Thread(target=look_up, name="webhook-dns", daemon=True).start()
        return await asyncio.wrap_future(found)

    async def close(self) -> None:
        """It holds nothing between look-ups."""


def _addresses_of(host: str, port: int, family: socket.AddressFamily) -> list[ResolveResult]:
    return [
        ResolveResult(
            hostname=host,
            host=str(address[0]),
            port=port,
            family=own_family,
            proto=protocol,
            flags=socket.AI_NUMERICHOST | socket.AI_NUMERICSERV,
        )
        for own_family, _, protocol, _, address in socket.getaddrinfo(
            host, port, family, socket.SOCK_STREAM
        )
    ]
