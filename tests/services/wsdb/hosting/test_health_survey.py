"""The gateway's verdict, over stand-in services on loopback."""

from contextlib import AsyncExitStack
from datetime import timedelta

import httpx
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer
from msgspec.structs import replace

from wsdb.hosting.gateway import gateway_app, urls_in
from wsdb.processes import free_port
from wsdb.routing import ServiceName
from wsdb_rules import amended_rule_set, rule_set
from wsdb_runtime.clock import system_clock
from wsdb_runtime.health.findings import Finding, HealthReport, Outcome, failing, ok
from wsdb_runtime.health.rule_checks import RULES, rules_check
from wsdb_runtime.http.problems import problem

WELL, STOPPED = ok("It is well."), None
CURRENT, DRAFT = rule_set(), rule_set("2020-draft")
EDITED = replace(
    amended_rule_set("", "amends = 'current'\nmode_1.fixed_controller_haat_m = 99"), name="current"
)
UNKNOWN_KEY, STALE = (401, "unknown-key", "unknown"), (503, "stale-replica", "cut off for 700 s")


async def ask_gateway(key="key", **replicas):
    """Each replica is an outcome, a refusal, its clock's lead, its rules, or STOPPED."""

    async def url_of(state):
        async def answer(_request):
            if type(state) is tuple:
                return web.Response(status=state[0], body=problem(*state).body)
            lead, outcome = (state, WELL) if isinstance(state, timedelta) else (timedelta(), state)
            finding = Finding.of("own", outcome) if isinstance(outcome, Outcome) else None
            finding = finding or Finding.of(RULES, await rules_check(outcome).run())
            report = HealthReport.of([finding], system_clock() + lead)
            return web.Response(text=report.model_dump_json())

        if state is STOPPED:
            return f"http://127.0.0.1:{free_port()}"
        (service := web.Application()).router.add_get("/v1/health", answer)
        return str((await stack.enter_async_context(TestServer(service))).make_url(""))

    async with AsyncExitStack() as stack:
        urls = {n: [await url_of(each) for each in replicas.get(n, [WELL])] for n in ServiceName}
        app = gateway_app(urls)
        await stack.enter_async_context(app.router.lifespan_context(app))
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app)) as http:
            headers = {"Authorization": f"Bearer {key}"} if key else {}
            return await http.get("http://gateway/v1/health", headers=headers)


@pytest.mark.parametrize(
    ("replicas", "status", "words"),
    [
        ({}, "ok", "It is well."),
        ({"availability": [STOPPED]}, "failing", "cannot be reached, so no device is answered"),
        ({"availability": [WELL, STOPPED]}, "degraded", "Availability 2 cannot be reached"),
        ({"availability": [WELL, failing("Lost.", "Mend.")]}, "failing", "availability 2: Lost."),
        ({"availability": [STALE]}, "failing", "cut off for 700 s"),
        ({"availability": [(503, "overloaded", "busy")]}, "degraded", "was not checked"),
        ({"availability": [UNKNOWN_KEY]}, "degraded", "was not checked"),
        ({"registry": [CURRENT], "planning": [CURRENT]}, "ok", "It is well."),
        ({"registry": [DRAFT], "planning": [CURRENT]}, "failing", "registry: The rules are 2020"),
        ({"availability": [CURRENT, EDITED]}, "failing", "The services disagree on the rules"),
        ({"registry": [STOPPED]}, "failing", "no device can register"),
        ({"planning": [STOPPED]}, "degraded", "plans wait to be assessed"),
        ({"history": [STOPPED]}, "degraded", "grants wait to be recorded"),
        ({"notification": [STOPPED]}, "degraded", "notices wait"),
        ({"ingestion": [timedelta(hours=7)]}, "degraded", "ingestion is 7 hours ahead"),
        (dict.fromkeys(ServiceName, (STOPPED,)), "failing", "Registry cannot be reached"),
    ],
)
async def test_the_worst_replica_or_silence_leads_the_report(replicas, status, words):
    report = (await ask_gateway(**replicas)).json()
    assert report["status"] == report["findings"][0]["status"] == status
    assert words in report["findings"][0]["detail"]


async def test_a_key_that_the_registry_refuses_is_refused_though_a_replica_still_takes_it():
    assert (await ask_gateway(registry=[UNKNOWN_KEY])).status_code == 401
    assert (await ask_gateway(key=None)).status_code == 401
    others = {name: [UNKNOWN_KEY] for name in ServiceName}
    assert (await ask_gateway(**others | {"registry": [STOPPED]})).status_code == 401


def test_a_gateway_given_the_five_released_names_finds_the_two_that_came_out_of_them():
    five = "registry", "ingestion", "availability", "notification", "dutycycle"
    urls = urls_in([f"{name}=http://{name}.test" for name in five])
    assert urls["planning"] == urls["availability"] == ["http://availability.test"]
    assert urls["history"] == urls["registry"] == ["http://registry.test"]
