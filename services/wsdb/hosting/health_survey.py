"""Asks running servers for their health, and makes one report of their answers and silences."""

import asyncio
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from http import HTTPStatus
from typing import NamedTuple

import aiohttp
from pydantic import ValidationError

from wsdb.routing import ServiceName
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import ForbiddenError, RateLimitedError, RefusalError, UnauthenticatedError
from wsdb_runtime.health.clock_checks import CLOCKS, MOST_SKEW, skewed
from wsdb_runtime.health.findings import (
    HEALTH_PATH,
    Finding,
    HealthReport,
    Outcome,
    degraded,
    failing,
    ok,
    sentence,
)
from wsdb_runtime.health.monitor import CHECK_TIMEOUT_S
from wsdb_runtime.health.rule_checks import RULES, disagreement
from wsdb_runtime.http.problems import Problem

SERVICES = "services"
TIMEOUT_S = CHECK_TIMEOUT_S + 5

# What is lost with the last replica of each, and whether devices then go unserved.
_LOSSES = {
    ServiceName.AVAILABILITY: (failing, "no device is answered"),
    ServiceName.REGISTRY: (failing, "no device can register, and polls will soon be refused"),
    ServiceName.INGESTION: (failing, "nothing can be booked, and polls will soon be refused"),
    ServiceName.PLANNING: (degraded, "planners get no answers, and plans wait to be assessed"),
    ServiceName.HISTORY: (
        degraded,
        "grants wait to be recorded and reviewed, and fleets are not shown",
    ),
    ServiceName.NOTIFICATION: (degraded, "notices wait"),
    ServiceName.DUTYCYCLE: (degraded, "airtime is not counted"),
}
_REFUSALS = {each.status: each for each in (UnauthenticatedError, ForbiddenError, RateLimitedError)}
_REMEDY = "Read its log, and check its database and Kafka. Start it again if it has stopped."


class Server(NamedTuple):
    name: str
    """As a finding is to name it."""
    services: Sequence[str]
    url: str
    key: str
    is_verified: bool = True
    """Whether its TLS certificate has to be for the host in `url`."""


class Reply(NamedTuple):
    server: Server
    content: HealthReport | Problem | str
    """Its report, its refusal, or a sentence's end that says why there is neither."""


async def ask(
    session: aiohttp.ClientSession, server: Server, timeout_s: float = TIMEOUT_S
) -> Reply:
    try:
        async with session.get(
            server.url + HEALTH_PATH,
            headers={"Authorization": f"Bearer {server.key}"},
            allow_redirects=False,
            ssl=server.is_verified,
            timeout=aiohttp.ClientTimeout(timeout_s),
        ) as response:
            model = HealthReport if response.status == HTTPStatus.OK else Problem
            return Reply(server, model.model_validate_json(await response.read()))
    except ValidationError:
        return Reply(server, f"answers with HTTP {response.status}, and no report of its health")
    except TimeoutError:
        return Reply(server, f"did not answer in {timeout_s:g} s")
    except aiohttp.ClientSSLError:
        return Reply(server, "has a TLS certificate that cannot be verified")
    except aiohttp.ClientError:
        return Reply(server, "cannot be reached")


async def survey(session: aiohttp.ClientSession, servers: Iterable[Server]) -> list[Finding]:
    """Gives the findings of all the servers, or raises their refusal of the key.

    The registry's word on a key is final. Another service may not have heard of a change yet.
    """
    asked_at = system_clock()
    replies = await asyncio.gather(*(ask(session, each) for each in servers))
    reported = {
        n for e in replies if isinstance(e.content, HealthReport) for n in e.server.services
    }
    for server, content in replies:
        if (refusal := refusal_in(content)) and (
            ServiceName.REGISTRY in server.services or not reported
        ):
            raise refusal
    findings: list[Finding] = []
    for server, content in replies:
        if isinstance(content, HealthReport):
            has_twins = any(
                e.server != server and e.server.services == server.services for e in replies
            )
            findings += _findings_in(content, f"{server.name}: " if has_twins else "")
            findings += _skew_of(server, content.checked_at, asked_at)
        else:
            findings.append(Finding.of(SERVICES, _silence_of(server, content, reported)))
    reports = {e.server.name: e.content for e in replies if isinstance(e.content, HealthReport)}
    if outcome := disagreement(reports):
        findings.append(Finding.of(RULES, outcome))
    return [*findings, Finding.of(SERVICES, ok("Every service answers."))]


def refusal_in(content: HealthReport | Problem | str) -> RefusalError | None:
    if isinstance(content, Problem) and content.status in _REFUSALS:
        return _REFUSALS[content.status](content.type.rpartition(":")[2], content.detail)
    return None


def lost(service: str, how: str) -> Outcome:
    """Words the loss of a whole service. `how` is a clause, such as "registry is not running"."""
    judged, consequence = _LOSSES[ServiceName(service)]
    return judged(sentence(f"{how}, so {consequence}"), _REMEDY)


def _silence_of(server: Server, content: Problem | str, reported: set[str]) -> Outcome:
    how = f"{server.name} {content}"
    if isinstance(content, Problem):
        how = f"{server.name} refuses ({content.detail.removesuffix('; try again')})"
        # It is busy, of an earlier release, or yet to hear of the key. It may well be serving.
        if content.status < HTTPStatus.INTERNAL_SERVER_ERROR or content.type.endswith(
            ":overloaded"
        ):
            return degraded(sentence(f"{how}, and so was not checked"), "Ask again in a moment.")
    if gone := [each for each in _LOSSES if each in server.services and each not in reported]:
        return lost(gone[0], how)
    return degraded(sentence(f"{how}, though another replica answers"), _REMEDY)


def _findings_in(report: HealthReport, prefix: str) -> Iterator[Finding]:
    for each in report.findings:
        is_own = each.remedy or each.check == "polls"  # the rest would only repeat each other
        yield each.model_copy(update={"detail": prefix + each.detail}) if is_own else each


def _skew_of(server: Server, theirs: datetime, asked_at: datetime) -> Iterator[Finding]:
    if not asked_at - MOST_SKEW <= theirs <= (now := system_clock()) + MOST_SKEW:
        yield Finding.of(CLOCKS, skewed(server.name, theirs - now, "that of the host that asked"))
