"""`wsdb service` against an operator's own servers, each of which is taken away in turn."""

import re
import signal
from contextlib import ExitStack, aclosing
from datetime import UTC, datetime, timedelta
from functools import partial
from types import SimpleNamespace

import pytest

from tests.support.paws import (
    OPEN_COUNTRY,
    OWNER,
    Paws,
    airtime,
    at,
    call,
    device,
    square,
    whole_channels,
)
from tests.support.product import Product, eventually
from wsdb.processes import free_port
from wsdb_runtime.messaging.events import Record
from wsdb_runtime.messaging.kafka.bus import KafkaBus
from wsdb_runtime.settings import Settings

STALE_AFTER_S = 15
SERVICES = ("registry", "ingestion", "availability", "availability", "dutycycle")


@pytest.fixture(scope="module")
def fleet(servers, region, tmp_path_factory):
    port, topics = free_port(), servers.new_topics()
    wsdb = Product(
        tmp_path_factory.mktemp("apart") / "data",
        region / "terrain",
        **servers.new_database(),
        **topics,
        **servers.cache(),
        registry_url=f"http://127.0.0.1:{port}",
        service_token="t" * 32,
        stale_after_s=STALE_AFTER_S,
    )
    wsdb.run("import", region / "files")
    with ExitStack() as stack:

        def start(name):
            server = wsdb.start("service", name, "--port", port if name == "registry" else 0)
            stack.callback(server.process.kill)
            return server

        admin, running = wsdb.key("admin"), [start(name) for name in SERVICES]
        registry, ingestion, first, second, dutycycle = (
            each.wait_until_ready() for each in running
        )
        key = registry.ok("POST", "/v1/keys", admin, json={"role": "device"})["key"]
        for replica in (first, second):
            eventually(lambda replica=replica: replica.plan(*OPEN_COUNTRY).is_success)
        # A test may stop Kafka at once, so the key must have crossed it by now.
        first.wait_until_current()
        second.wait_until_current()
        eventually(lambda: dutycycle.request("GET", "/v1/airtime/A/1", key).status_code != 401)
        yield SimpleNamespace(
            wsdb=wsdb,
            topics=topics,
            start=start,
            admin=admin,
            key=key,
            registry=registry,
            ingestion=ingestion,
            dutycycle=dutycycle,
            first=Paws(first, key),
            second=Paws(second, key),
        )


def poll_error(replica, descriptor):
    return replica.send(call("getSpectrum", deviceDesc=descriptor, location=at())).get("error")


def kill(server):
    server.process.kill()
    server.process.wait()


def lookups(replica, outcome):
    line = f'wsdb_cache_lookups_total{{outcome="{outcome}"}} '
    return float(
        replica.server.http.get("/metrics").text.partition(line)[2].partition("\n")[0] or 0
    )


def test_a_service_says_which_settings_it_lacks(wsdb):
    assert "WSDB_KAFKA_BROKERS, WSDB_REGISTRY_URL" in wsdb.refusal("service", "availability")


def test_a_device_that_registers_through_one_replica_can_ask_another_at_once(fleet):
    for lat in (39.1, 39.2, 39.3):
        descriptor = fleet.first.register(at(lat))
        fleet.second.spectrum(descriptor, at(lat))
        fleet.first.register(at(lat + 0.05), descriptor=descriptor)
        fleet.second.spectrum(descriptor, at(lat + 0.05))


def test_the_registry_answers_other_services_only_with_the_token(fleet):
    statuses = [
        fleet.registry.request("POST", "/internal/devices/find", key).status_code
        for key in (None, fleet.admin, "t" * 32)
    ]
    assert statuses == [401, 401, 200]


def test_revocation_reaches_every_replica(fleet):
    made = fleet.registry.ok("POST", "/v1/keys", fleet.admin, json={"role": "device"})
    probes = [
        (fleet.first.server, "/v1/channels?lat=39&lon=-101&height=3"),
        (fleet.second.server, "/v1/channels?lat=39&lon=-101&height=3"),
        (fleet.dutycycle, "/v1/airtime/DEMO-WS1/1"),
        (fleet.registry, "/v1/fences"),
    ]

    def statuses():
        return {server.request("GET", path, made["key"]).status_code for server, path in probes}

    def polls_refused():
        radios = (Paws(each.server, made["key"]) for each in (fleet.first, fleet.second))
        return {bool(poll_error(each, device("MODE_2"))) for each in radios}

    assert (statuses(), polls_refused()) == ({200}, {False})
    fleet.wsdb.run("keys", "revoke", made["id"])
    eventually(lambda: (statuses(), polls_refused()) == ({401}, {True}))


def test_redis_shares_answers_and_without_it_they_are_the_same(fleet, servers):
    def answer(replica, lat):
        return replica.server.plan(lat, -101.2, at="2027-01-01").json()

    shared_before = lookups(fleet.second, "shared")
    assert answer(fleet.first, 39.41) == answer(fleet.second, 39.41)
    assert lookups(fleet.second, "shared") == shared_before + 1

    through_redis = answer(fleet.first, 39.42)
    kill(servers.redis)
    assert answer(fleet.second, 39.42) == through_redis
    assert lookups(fleet.second, "shared") == shared_before + 1
    servers.start_those_stopped()


def test_without_postgres_known_devices_are_served_and_writes_can_be_retried(fleet, servers):
    known = fleet.first.register()
    before = whole_channels(fleet.second.spectrum(known))
    kill(servers.postgres)

    assert whole_channels(fleet.second.spectrum(known)) == before
    registration = {
        "deviceDesc": device(),
        "location": at(),
        "antenna": {"height": 9},
        "deviceOwner": OWNER,
    }
    error = fleet.first.error("register", **registration)
    assert (error["code"], error["data"]["wsdbCause"]) == (-32603, "store-unavailable")
    response = fleet.dutycycle.request(
        "POST", "/v1/airtime", fleet.key, json=[airtime(known, datetime.now(UTC), 1)]
    )
    assert (response.status_code, response.headers["retry-after"]) == (503, "5")
    assert "database is unavailable" in response.json()["detail"]

    servers.start_those_stopped()
    fleet.first.result("register", **registration)


async def test_an_unreadable_protected_entity_stops_grants_until_its_owner_sends_it_again(fleet):
    fleet.ingestion.process.send_signal(signal.SIGSTOP)  # or it would mend it before we could look
    try:
        async with aclosing(KafkaBus(Settings(**fleet.topics))) as bus:
            await bus.send([Record("wsdb.protection", "wavedb/tv-station/DEMO-4/4/1", b"\xff")])
        for replica in (fleet.first, fleet.second):
            eventually(lambda each=replica: each.server.plan(*OPEN_COUNTRY).status_code == 503)
            error = eventually(partial(poll_error, replica, device("MODE_2")))
            assert "could not read" in error["message"]
            assert replica.server.http.get("/readyz").status_code == 503
    finally:
        fleet.ingestion.process.send_signal(signal.SIGCONT)

    letters = eventually(
        lambda: len(lines := fleet.wsdb.run("dead-letters", "list").splitlines()) > 2 and lines
    )
    assert sorted(re.findall(r"(\w+) +wsdb.protection", "\n".join(letters))) == [
        "availability",
        "history",
        "planning",
    ]
    for replica in (fleet.first, fleet.second):
        eventually(lambda replica=replica: replica.server.plan(*OPEN_COUNTRY).is_success)
        eventually(lambda replica=replica: not poll_error(replica, device("MODE_2")))
    for letter in letters:
        assert "not valid protobuf" in letter
        fleet.wsdb.run("dead-letters", "replay", letter.split()[0])


def test_airtime_is_exact_through_a_rebalance_and_a_kill(fleet):
    sensors = [device() for _ in range(12)]
    began = datetime.now(UTC) - timedelta(minutes=50)
    sent = 0

    def report_and_check(rounds):
        nonlocal sent
        for _ in range(rounds):
            reports = [airtime(each, began + timedelta(seconds=sent), 0.1) for each in sensors]
            fleet.dutycycle.ok("POST", "/v1/airtime", fleet.key, json=reports)
            sent += 1
        for each in sensors:
            path = f"/v1/airtime/DEMO-WS1/{each['serialNumber']}"
            eventually(
                lambda path=path: fleet.dutycycle.ok("GET", path, fleet.key)["used_s"] == sent / 10
            )

    report_and_check(5)
    other = fleet.start("dutycycle").wait_until_ready()
    # Reports flow all through the rebalance, until the newcomer has handled some itself.
    handled = 'wsdb_events_handled_total{topic="wsdb.airtime"}'
    eventually(lambda: report_and_check(5) or handled in other.http.get("/metrics").text)
    report_and_check(5)
    fleet.dutycycle.ok(
        "POST", "/v1/airtime", fleet.key, json=[airtime(each, began, 0.1) for each in sensors]
    )
    kill(other)
    report_and_check(5)


@pytest.mark.long
def test_without_kafka_writes_are_kept_and_answers_go_on_until_the_replica_is_stale(fleet, servers):
    kill(servers.kafka)
    descriptor = fleet.first.register()
    assert fleet.second.spectrum(descriptor)["spectrumSchedules"][0]["spectra"][0]["profiles"]
    fleet.dutycycle.ok(
        "POST", "/v1/airtime", fleet.key, json=[airtime(descriptor, datetime.now(UTC), 7)]
    )
    fence_id = fleet.registry.ok("POST", "/v1/fences", fleet.key, json=square(*OPEN_COUNTRY, 0.05))[
        "id"
    ]

    def gauges():
        text = fleet.dutycycle.http.get("/metrics").text
        return re.findall(r"^wsdb_(outbox_depth|consumer_lag){.*} (\S+)", text, re.MULTILINE)

    eventually(lambda: gauges() == [("outbox_depth", "1.0"), ("consumer_lag", "NaN")], 90)

    server = fleet.second.server
    eventually(lambda: server.plan(*OPEN_COUNTRY).status_code == 503)
    assert "cut off" in eventually(partial(poll_error, fleet.second, descriptor))["message"]
    newcomer = fleet.start("availability")

    servers.start_those_stopped()
    for replica in (server, newcomer.wait_until_ready()):
        path = f"/v1/channels?device=mobile&height=3&fence={fence_id}"
        eventually(
            lambda replica=replica, path=path: replica.request("GET", path, fleet.key).is_success
        )
    path = f"/v1/airtime/DEMO-WS1/{descriptor['serialNumber']}"
    eventually(
        lambda: fleet.dutycycle.request("GET", path, fleet.key).json().get("used_s") == 7, 90
    )
