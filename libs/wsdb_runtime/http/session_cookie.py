"""The cookie of a person who has signed in, and the one check of where a request came from."""

from collections.abc import Iterable

from starlette.datastructures import MutableHeaders
from starlette.requests import cookie_parser
from starlette.types import Message, Scope, Send

from wsdb_runtime.access.sessions import MEMBER_TOKEN_PREFIX
from wsdb_runtime.http.parameters import PAWS_PATHS

# With this prefix, a browser lets neither another host of the domain nor plain HTTP set it.
SESSION_COOKIE = "__Host-wsdb-session"


def own_cookie(scope: Scope, name: str) -> str | None:
    """Returns a cookie, but only if the browser says that one of our own pages made the request.

    SameSite alone would let in a page on another port, or on another host of the domain.
    """
    headers: Iterable[tuple[bytes, bytes]] = scope["headers"]
    if (b"sec-fetch-site", b"same-origin") not in headers:
        return None
    cookies = b"; ".join(value for header, value in headers if header == b"cookie")
    return cookie_parser(cookies.decode("latin-1")).get(name)


def session_key(scope: Scope) -> str | None:
    """Returns the token that stands for a key in this request. One with no account has none."""
    token = own_cookie(scope, SESSION_COOKIE) or ""
    is_usable = token.startswith(MEMBER_TOKEN_PREFIX) and token.isascii() and token.isidentifier()
    return token if is_usable and (scope["path"].rstrip("/") or "/") not in PAWS_PATHS else None


def use_session(scope: Scope, headers: dict[bytes, bytes], send: Send) -> Send:
    """Makes a session the request's key, unless it has one. Returns what to reply through."""
    if b"authorization" in headers or not (key := session_key(scope)):
        return send
    headers[b"authorization"] = bearer = f"Bearer {key}".encode()
    scope["headers"] = [*scope["headers"], (b"authorization", bearer)]

    async def send_privately(message: Message) -> None:
        """A shared cache leaves alone the reply to a key, but not the reply to a cookie."""
        if message["type"] == "http.response.start":
            MutableHeaders(scope=message).setdefault("cache-control", "no-store")
        await send(message)

    return send_privately
