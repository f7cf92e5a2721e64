"""Asks an OpenID Connect provider who someone is, by an authorization code with PKCE."""

import logging
import re
import secrets
import ssl
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any, NamedTuple

from yarl import URL

from wsdb_registry.accounts.sessions import Identity
from wsdb_runtime.access.contacts import parse_email
from wsdb_runtime.errors import UnauthenticatedError, UnavailableError, shown
from wsdb_runtime.settings import Settings

log = logging.getLogger(__name__)

RETURN_PATH = "/console/signed-in"
TIMEOUT_S = 10
_SUBJECT = re.compile(r"[ -~]{1,255}")  # OpenID Connect Core, section 2


class Attempt(NamedTuple):
    """The secrets of one sign-in. The browser keeps them, so that any replica can finish it."""

    state: str
    nonce: str
    code_verifier: str

    @classmethod
    def new(cls) -> "Attempt":
        return cls(*(secrets.token_hex(32) for _ in cls._fields))


class IdentityProvider:
    """Nothing is asked of it until someone signs in, so it may be down at a start."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._issuer = settings, settings.oidc_issuer or ""
        self.own_origin = str(URL(settings.public_url or "").origin())

    @cached_property
    def _client(self) -> Any:
        from authlib.integrations.starlette_client import OAuth  # slow to import

        return OAuth().register(
            "provider",
            issuer=self._issuer,
            server_metadata_url=f"{self._issuer.rstrip('/')}/.well-known/openid-configuration",
            client_id=self._settings.oidc_client_id,
            client_secret=self._settings.oidc_client_secret.get_secret_value() or None,
            client_kwargs={
                "scope": "openid email",
                "code_challenge_method": "S256",
                "redirect_uri": self.own_origin + RETURN_PATH,
                "timeout": TIMEOUT_S,
                "trust_env": False,
                "verify": ssl.create_default_context(),
            },
        )

    async def address_for(self, attempt: Attempt) -> str:
        """Returns the provider's page at which the person signs in."""
        with _explaining_failures():
            return str((await self._client.create_authorization_url(**attempt._asdict()))["url"])

    async def identify(self, attempt: Attempt, code: str) -> Identity:
        """Redeems a code. Authlib checks the signature, issuer, audience, nonce and expiry."""
        with _explaining_failures():
            client = self._client
            token = await client.fetch_access_token(code=code, code_verifier=attempt.code_verifier)
            claims = token["userinfo"] = await client.parse_id_token(token, attempt.nonce)
            if not claims or not _SUBJECT.fullmatch(subject := claims["sub"]):
                raise ValueError("it sent no ID token with a subject")
            has_email = "email" in claims and "email_verified" in claims
            if not has_email and "userinfo_endpoint" in client.server_metadata:
                claims = await client.userinfo(token=token)
        return Identity(self._issuer, subject, _verified_email(claims))


def _verified_email(claims: Mapping[str, Any]) -> str | None:
    if claims.get("email_verified") in (True, "true"):  # some providers send it as text
        with suppress(ValueError):
            return parse_email(str(claims.get("email"))).lower()
    return None


@contextmanager
def _explaining_failures() -> Iterator[None]:
    from authlib.common.errors import AuthlibBaseError
    from httpx2 import HTTPError
    from joserfc.errors import JoseError

    try:
        yield
    except (AuthlibBaseError, JoseError) as error:
        log.warning("a sign-in failed: %s", why := shown(str(error), 300))
        raise UnauthenticatedError("sign-in-failed", f"the sign-in failed: {why}") from error
    except (HTTPError, ValueError, LookupError, RuntimeError, TypeError, AttributeError) as error:
        # Authlib raises any of these for a reply that is not what the standard asks.
        log.warning("the identity provider cannot be used: %r", error)
        message = "the identity provider is down, or is not set up rightly; the log says which"
        raise UnavailableError("provider-unavailable", message) from error
