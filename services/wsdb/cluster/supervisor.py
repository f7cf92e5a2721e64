"""Starts the servers and the services, restarts any that dies, and stops them in order."""

import asyncio
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import partial

import aiohttp

from wsdb import reporting
from wsdb.backups.ledger_copies import copy_ledgers_to_kafka
from wsdb.backups.store_copies import copy_into
from wsdb.cluster import kafka
from wsdb.cluster.home import Home
from wsdb.cluster.redis import redis_server, redis_url
from wsdb.demo import ensure_demo
from wsdb.hosting.watching import PROBE_TIMEOUT, keep_running
from wsdb.installation import SCHEMAS, Installation
from wsdb.processes import (
    LOOPBACK,
    Child,
    ClusterError,
    free_port,
    is_listening,
)
from wsdb.routing import ServiceName
from wsdb_runtime.settings import Settings, load_settings


@dataclass(frozen=True)
class Cluster:
    children: list[Child]
    urls: dict[ServiceName, list[str]]

    async def keep_running(self) -> None:
        async with (
            aiohttp.ClientSession(timeout=PROBE_TIMEOUT) as session,
            asyncio.TaskGroup() as tasks,
        ):
            for child in self.children:
                tasks.create_task(keep_running(child, session, _announce_restart))


def _announce_restart(child: Child, trouble: str) -> bool:
    reporting.reporter.warn(f"{child.name} {trouble}, and is being started again; see {child.log}")
    return True


@contextmanager
def running_cluster(settings: Settings, replicas: int) -> Iterator[Cluster]:
    home = Home(settings.folder)
    with home.lock() as is_ours, ExitStack() as stack:
        if not is_ours:
            raise ClusterError(f"another wsdb is already serving from {settings.folder}")
        password, kafka_port, redis_port = home.password, free_port(), free_port()
        broker = kafka.kafka_server(home.folder, kafka_port, password)
        postgres, addresses = home.postgres()
        servers = [broker, postgres, redis_server(home.folder, redis_port, password)]
        reporting.reporter.say("Starting Apache Kafka, PostgreSQL and Redis")
        _start(stack, servers)

        ports = {name: [free_port()] for name in ServiceName}
        ports[ServiceName.AVAILABILITY] += (free_port() for _ in range(replicas - 1))
        urls = {name: [f"http://{LOOPBACK}:{port}" for port in own] for name, own in ports.items()}
        addresses |= {
            "kafka_brokers": f"{LOOPBACK}:{kafka_port}",
            "kafka_replication": "1",
            "kafka_tls": "false",
            "kafka_sasl_mechanism": "PLAIN",
            "kafka_username": kafka.USERNAME,
            "kafka_password": password,
            "redis_url": redis_url(redis_port, password),
            "registry_url": urls[ServiceName.REGISTRY][0],
            "ingestion_url": urls[ServiceName.INGESTION][0],
            "history_url": urls[ServiceName.HISTORY][0],
            "service_token": password,
        }
        _prepare_data(home, settings, load_settings(**addresses))
        home.announce(addresses)

        reporting.reporter.say("Starting the services")
        services = [
            _service(home, addresses, name, number, port)
            for name, own in ports.items()
            for number, port in enumerate(own, 1)
        ]
        _start(stack, services)
        yield Cluster(servers + services, urls)


def _start(stack: ExitStack, children: Sequence[Child]) -> None:
    def stop() -> None:
        for child in children:
            child.ask_to_stop()
        for child in children:
            child.stop(is_already_asked=True)

    stack.callback(stop)
    for child in children:
        child.start()
    for child in children:
        child.wait_until_ready()


def _prepare_data(home: Home, own: Settings, clustered: Settings) -> None:
    with closing(Installation(clustered)) as target:
        if not home.holds_the_data and any(own.folder.glob("*.sqlite")):
            reporting.reporter.say("Moving this folder's data from SQLite into PostgreSQL")
            with closing(Installation(own)) as source:
                copy_ledgers_to_kafka(source, target)
                copy_into(source, target)
            home.adopt()
            for path in own.folder.glob("*.sqlite"):  # they stay, under names that nothing opens
                path.rename(path.with_suffix(".sqlite.moved"))
        home.adopt()
        for service in SCHEMAS:
            target.store(service)
        if clustered.demo:
            ensure_demo(target)
        target.terrain  # noqa: B018  (a bad folder is reported here, and not in a log)


def _service(home: Home, addresses: dict[str, str], name: str, number: int, port: int) -> Child:
    # The gateway ends TLS, and says who the client is.
    own = addresses | {"tls_cert_file": "", "tls_key_file": "", "trusted_proxies": LOOPBACK}
    return Child(
        name if number == 1 else f"{name}-{number}",
        home.folder,
        [sys.executable, "-m", "wsdb_cli", "service", name, "--alone", "--port", str(port)],
        partial(is_listening, port),
        env=os.environ | {f"WSDB_{setting.upper()}": value for setting, value in own.items()},
        health_url=f"http://{LOOPBACK}:{port}/healthz",
    )
