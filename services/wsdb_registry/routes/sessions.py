"""The routes by which the console signs a person in and out. They work only from its own pages."""

import asyncio
from datetime import timedelta

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field

from wsdb_registry.accounts.identity_provider import Attempt, IdentityProvider
from wsdb_registry.accounts.sessions import Session, Sessions
from wsdb_runtime.access.contacts import ONE_LINE, Line
from wsdb_runtime.errors import ForbiddenError, NotFoundError, UnauthenticatedError
from wsdb_runtime.http.rate_limit import RateLimiter, address_of
from wsdb_runtime.http.session_cookie import SESSION_COOKIE, own_cookie

ATTEMPT_COOKIE, ATTEMPT_LASTS = "__Host-wsdb-sign-in", timedelta(minutes=15)


class SignInState(BaseModel):
    is_offered: bool = Field(description="Whether an identity provider is set up")
    session: Session | None


class SignInPage(BaseModel):
    url: str = Field(description="The provider's page, to which the browser is to go")


class ProviderReply(BaseModel, extra="forbid"):
    code: str = Field(max_length=8000, pattern=ONE_LINE)
    state: Line


class MembershipChoice(BaseModel, extra="forbid"):
    member_id: Line


def session_routes(sessions: Sessions, provider: IdentityProvider | None) -> APIRouter:
    router = APIRouter(prefix="/v1/session")
    limiter = RateLimiter(per_s=2, burst=200)  # each step may make a call to the provider

    def provider_for(request: Request) -> IdentityProvider:
        if provider is None:
            raise NotFoundError("no-provider", "no identity provider is set up here; use a key")
        if request.headers.get("origin") != provider.own_origin:
            message = f"to sign in, open the console at {provider.own_origin}"
            raise ForbiddenError("wrong-origin", message)
        limiter.admit(address_of(request))
        return provider

    @router.get("")
    def show_session(request: Request, response: Response) -> SignInState:
        """Who is signed in with this browser, and their accounts and invitations."""
        token = own_cookie(request.scope, SESSION_COOKIE)
        if not (session := sessions.find(token)) and token:
            _set_cookie(response, SESSION_COOKIE)  # or even open routes would refuse it
        response.headers["cache-control"] = "no-store"
        return SignInState(is_offered=provider is not None, session=session)

    @router.post("/start")
    async def start_sign_in(request: Request, response: Response) -> SignInPage:
        url = await provider_for(request).address_for(attempt := Attempt.new())
        _set_cookie(response, ATTEMPT_COOKIE, ".".join(attempt), ATTEMPT_LASTS)
        return SignInPage(url=url)

    @router.post("", status_code=204)
    async def finish_sign_in(reply: ProviderReply, request: Request, response: Response) -> None:
        """Takes what the provider sent the browser back with, and sets the session's cookie."""
        asked = provider_for(request)
        parts = (own_cookie(request.scope, ATTEMPT_COOKIE) or "").split(".")
        if len(parts) != len(Attempt._fields) or not all(parts) or parts[0] != reply.state:
            message = "this sign-in took too long, or was not begun in this browser; try again"
            raise UnauthenticatedError("sign-in-failed", message)
        identity = await asked.identify(Attempt(*parts), reply.code)
        if earlier := own_cookie(request.scope, SESSION_COOKIE):
            await asyncio.to_thread(sessions.end, earlier)
        token = await asyncio.to_thread(sessions.begin, identity)
        _set_cookie(response, SESSION_COOKIE, token, sessions.lifetime)
        _set_cookie(response, ATTEMPT_COOKIE)

    @router.put("", status_code=204)
    def choose_membership(choice: MembershipChoice, request: Request, response: Response) -> None:
        """Acts in that account from now on. If it is an invitation, this accepts it."""
        limiter.admit(address_of(request))
        token = sessions.choose(own_cookie(request.scope, SESSION_COOKIE), choice.member_id)
        _set_cookie(response, SESSION_COOKIE, token, sessions.lifetime)

    @router.delete("", status_code=204)
    def sign_out(request: Request, response: Response) -> None:
        if token := own_cookie(request.scope, SESSION_COOKIE):
            if sessions.find(token):  # so that invented cookies hold up no writer
                sessions.end(token)
            _set_cookie(response, SESSION_COOKIE)

    return router


def _set_cookie(
    response: Response, name: str, value: str = "", lasts: timedelta = timedelta()
) -> None:
    """With no value, this removes it."""
    age_s = round(lasts.total_seconds())
    response.set_cookie(name, value, age_s, secure=True, httponly=True, samesite="strict")
