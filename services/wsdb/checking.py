"""The health of an installation, as a command sees it: through its servers, or without any."""

import asyncio
import json
import re
from collections.abc import Sequence
from contextlib import AsyncExitStack
from dataclasses import replace
from functools import partial

import aiohttp

from wsdb.cluster.home import Home
from wsdb.environment import open_installation
from wsdb.hosting.health_survey import SERVICES, TIMEOUT_S, Server, ask, lost, refusal_in, survey
from wsdb.hosting.local_servers import running_servers
from wsdb.installation import Installation
from wsdb.routing import ServiceName
from wsdb_runtime.clock import system_clock
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.errors import RefusalError, listed
from wsdb_runtime.health.findings import (
    Finding,
    HealthReport,
    Outcome,
    degraded,
    failing,
    ok,
    sentence,
)
from wsdb_runtime.health.monitor import Monitor, until_ready
from wsdb_runtime.health.rule_checks import RULES, unusable_rules
from wsdb_runtime.health.service_checks import PROCESS, checks_of
from wsdb_runtime.health.storage_checks import disk_check, unusable_store
from wsdb_runtime.http.problems import Problem
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.rule_sets import BAD_RULES
from wsdb_runtime.service import Surroundings
from wsdb_runtime.settings import Settings

CATCH_UP_S, CATCH_UP_FROM_KAFKA_S = 120, 30
_SEE_THE_OTHERS = "Mend the other findings, which say why."


def health_at(url: str, key: str, with_question: bool = False) -> HealthReport:
    """Asks a server or a gateway. That it gives no report is a finding, unless the key is why."""

    async def fetch() -> HealthReport | Problem | str:
        async with aiohttp.ClientSession() as session:
            report = (await ask(session, Server(url, (), url, key), 2 * TIMEOUT_S)).content
            if not (with_question and isinstance(report, HealthReport)):
                return report
            question = Finding.of("question", await _put_question(session, url, key, report))
            return HealthReport.of([*report.findings, question], report.checked_at)

    if isinstance(content := asyncio.run(fetch()), HealthReport):
        return content
    if refusal := refusal_in(content):
        raise refusal
    why = f"refuses: {content.detail}" if isinstance(content, Problem) else content
    outcome = failing(sentence(f"the server {why}"), "Check the URL, and read the server's log.")
    return HealthReport.of([Finding.of(SERVICES, outcome)], system_clock())


def health_of(settings: Settings) -> HealthReport:
    """Asks the servers that run on the data folder, since their settings may not be ours.

    With none, it checks what a server would do if it were started with these settings.
    """
    if servers := running_servers(settings.folder):
        findings = [*asyncio.run(_survey(servers)), *_absent_services(settings, servers)]
    elif _has_data(settings):
        findings = _findings_at_rest(settings)
    else:
        is_demo_there = (settings.data_dir / "demo").is_dir()
        remedy = "Set WSDB_DATA_DIR to its folder, or load some with `wsdb fetch` or `wsdb import`."
        remedy += " For the demo, run `wsdb --demo check`." * is_demo_there
        outcome = failing(f"wsdb has no data in {settings.folder.absolute()}.", remedy)
        findings = [Finding.of("stores", outcome)]
    return HealthReport.of(findings, system_clock())


async def _put_question(
    session: aiohttp.ClientSession, url: str, key: str, report: HealthReport
) -> Outcome:
    """Asks for a planning answer, as a user would, at the place where the trial poll was served."""
    trial = next((each.detail for each in report.findings if each.check == "trial"), "")
    if not (place := re.search(r"poll at (?P<lat>[-.\d]+), (?P<lon>[-.\d]+) was answered", trial)):
        return failing("No question was put, since no trial poll was answered.", _SEE_THE_OTHERS)
    asked = f"The question at {place['lat']}, {place['lon']}"
    try:
        async with session.get(
            f"{url}/v1/channels",
            params=place.groupdict() | {"device": "mode2"},
            headers={"Authorization": f"Bearer {key}"},
            allow_redirects=False,
            timeout=aiohttp.ClientTimeout(TIMEOUT_S),
        ) as response:
            body = await response.read()
        if not response.ok:
            why = sentence(Problem.model_validate_json(body).detail)
            return failing(f"{asked} was refused. {why}", _SEE_THE_OTHERS)
        answer = json.loads(body)
    except (aiohttp.ClientError, TimeoutError, ValueError):
        return failing(f"{asked} got no answer.", "Read the log of planning, and of any proxy.")
    count = sum(each["max_eirp_dbm"] is not None for each in answer["channels"])
    return ok(f"{asked} was answered from data version {answer['data_version']}: {count} channels.")


async def _survey(servers: Sequence[Server]) -> list[Finding]:
    async with aiohttp.ClientSession() as session:
        return await survey(session, servers)


def _absent_services(settings: Settings, servers: Sequence[Server]) -> list[Finding]:
    absent = [name for name in ServiceName if all(name not in each.services for each in servers)]
    if Home(settings.folder).holds_the_data:
        return [Finding.of(SERVICES, lost(name, f"{name} is not running")) for name in absent]
    detail = f"These do not run on this data folder, and were not checked: {listed(absent, 5)}."
    outcome = degraded(detail, "Ask the gateway, with `wsdb check --url`.")
    return [Finding.of(SERVICES, outcome)] if absent else []


def _has_data(settings: Settings) -> bool:
    is_elsewhere = settings.database_url or Home(settings.folder).holds_the_data
    return bool(settings.demo or is_elsewhere or any(settings.folder.glob("*.sqlite")))


def _findings_at_rest(settings: Settings) -> list[Finding]:
    detail = "No server runs on this data folder, so this is how one would be with these settings."
    findings = [Finding.of(SERVICES, ok(detail))]
    try:
        with open_installation() as installation:
            return findings + asyncio.run(_check_at_rest(installation))
    except (RefusalError, OSError) as error:
        disk = Monitor([(PROCESS, disk_check(settings.folder))], is_logged=False)
        return [*findings, _finding_for(error), *asyncio.run(disk.findings())]


async def _check_at_rest(installation: Installation) -> list[Finding]:
    """Builds the services and fills availability's replica, but runs none of their other work."""
    from wsdb.wiring import service_of  # slow to import, and needless if a server can be asked

    settings, bus, findings = installation.settings, installation.new_bus(), []
    async with AsyncExitStack() as stack:
        stack.push_async_callback(bus.aclose)
        services = []
        for name in ServiceName:
            try:
                service = service_of(
                    installation, Surroundings(settings, bus, system_clock), name, list(ServiceName)
                )
            except RefusalError as error:
                findings.append(_finding_for(error))
                continue
            for close in service.closers:
                stack.push_async_callback(close)
            if name is ServiceName.AVAILABILITY and (follower := service.follower):
                await stack.enter_async_context(Supervisor([follower.run]).running())
                await _catch_up(follower, settings)
            else:
                service = replace(service, follower=None)
            services.append(service)
        checks = checks_of(services, bus, system_clock, settings.folder)
        monitor = Monitor(
            ((name, each) for name, each in checks if not each.needs_server), is_logged=False
        )
        return findings + await monitor.findings()


async def _catch_up(follower: Follower, settings: Settings) -> None:
    """Waits for the replica, which on Kafka needs services that may not be running."""
    most_s = CATCH_UP_FROM_KAFKA_S if settings.kafka_brokers else CATCH_UP_S
    # If it is still behind after that, the replica's own check says so.
    await until_ready(partial(asyncio.to_thread, follower.check_current), most_s)


def _finding_for(error: RefusalError | OSError) -> Finding:
    """Words what would keep a server from starting."""
    if isinstance(error, RefusalError) and error.cause == "no-terrain":
        from wsdb_availability.health import no_terrain

        return Finding.of("terrain", no_terrain(error))
    if isinstance(error, RefusalError) and error.cause == BAD_RULES:
        return Finding.of(RULES, unusable_rules(f"No server can start: {error}"))
    return Finding.of("stores", unusable_store(error, error.__cause__))
