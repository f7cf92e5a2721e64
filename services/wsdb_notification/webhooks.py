"""Delivery by webhook, signed to the Standard Webhooks specification."""

import base64
import ipaddress
import secrets
import socket
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from http import HTTPStatus

import aiohttp
from aiohttp.abc import AbstractResolver
from standardwebhooks import Webhook
from yarl import URL

from wsdb_notification.name_lookup import OwnThreadResolver
from wsdb_notification.outgoing_message import (
    SEND_TIMEOUT_S,
    OutgoingMessage,
    UndeliveredError,
    payload,
)
from wsdb_runtime.clock import Clock
from wsdb_runtime.errors import InvalidInputError

_GLOBAL_UNICAST = ipaddress.ip_network("2000::/3")


def new_secret() -> str:
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


def is_public(address: str) -> bool:
    """Whether an address is on the public internet.

    An IPv6 address that wraps an IPv4 one could lead anywhere, so it never counts as public.
    """
    ip = ipaddress.ip_address(address)
    if isinstance(ip, ipaddress.IPv6Address) and (
        ip not in _GLOBAL_UNICAST or ip.sixtofour or ip.teredo
    ):
        return False
    return ip.is_global and not ip.is_multicast


def check_url(text: str, allow_private: bool) -> None:
    """Refuses an unusable URL when it is subscribed, so that its owner hears at once.

    The check that protects the network is made again at each connection.
    """
    try:
        url = URL(text)
        is_usable = url.scheme in ("http", "https") and url.host and url.port and not url.user
    except ValueError:
        is_usable = False
    if not is_usable:
        raise InvalidInputError("bad-webhook", "webhook_url must be http(s), with no user name")
    with suppress(ValueError):  # a name, and not an address
        if not allow_private and not is_public(url.host or ""):
            raise InvalidInputError("bad-webhook", f"{url.host} is not a public address")


class WebhookSender:
    def __init__(
        self, allow_private: bool, clock: Clock, resolver: AbstractResolver | None = None
    ) -> None:
        self._allow_private, self._clock = allow_private, clock
        self._resolver = resolver or OwnThreadResolver()

    async def send(self, outgoing: OutgoingMessage) -> str:
        body, now = payload(outgoing.type, outgoing.created_at, outgoing.data), self._clock()
        headers = {
            "Content-Type": "application/json",
            "webhook-id": outgoing.message_id,
            "webhook-timestamp": str(int(now.timestamp())),
            "webhook-signature": Webhook(outgoing.secret or "").sign(
                outgoing.message_id, now, body
            ),
        }
        connector = aiohttp.TCPConnector(resolver=self._resolver, socket_factory=self._socket_for)
        timeout = aiohttp.ClientTimeout(SEND_TIMEOUT_S)
        try:
            async with (
                aiohttp.ClientSession(connector=connector, timeout=timeout) as session,
                session.post(
                    outgoing.target, data=body, headers=headers, allow_redirects=False
                ) as reply,
            ):
                if not 200 <= reply.status < 300:
                    raise UndeliveredError(
                        f"HTTP {reply.status}",
                        _delay_s(reply.headers.get("Retry-After", ""), self._clock()),
                        is_gone=reply.status == HTTPStatus.GONE,
                    )
                return f"HTTP {reply.status}"
        except (aiohttp.ClientError, OSError, ValueError) as error:
            raise UndeliveredError(str(error) or "no answer in time") from error

    def _socket_for(self, address_info: aiohttp.AddrInfoType) -> socket.socket:
        """Opens a socket once the address being dialled is checked, so DNS cannot change in
        between.
        """
        family, kind, protocol, _, (host, *_) = address_info
        if not self._allow_private and not is_public(str(host)):
            raise OSError(0, "its address is not public")
        return socket.socket(family, kind, protocol)


def _delay_s(retry_after: str, now: datetime) -> float:
    """The seconds that a Retry-After header asks for (RFC 9110 10.2.3), or 0 if unreadable."""
    with suppress(ValueError, OverflowError):
        if retry_after.isdecimal():
            return float(retry_after)
        at = parsedate_to_datetime(retry_after)
        return (at.replace(tzinfo=at.tzinfo or UTC) - now).total_seconds()
    return 0
