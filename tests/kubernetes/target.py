"""Where the test is to run, from the variables that `make` was given."""

import os
import secrets
import socket
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from wsdb.cluster.kafka import kafka_server
from wsdb.cluster.postgres import postgres_server, postgres_url
from wsdb.processes import LOOPBACK, free_port

_NEEDED = {
    "CONTEXT": "the kubectl context to use. The current one is never assumed",
    "IMAGE": "today's image as REPOSITORY:TAG, which the cluster has or can pull",
    "RELEASED_IMAGE": "that of release 0.2.0, likewise",
}
_SERVERS = {
    "KAFKA": "a broker as [USER:PASSWORD@]HOST:PORT",
    "POSTGRES": "the URL of a user who may create databases",
}


class Target(NamedTuple):
    context: str
    image: str
    released_image: str
    kafka: str
    postgres: str


class UnnamedTargetError(Exception):
    pass


@contextmanager
def named_target():
    """With SERVERS_AT, Kafka and PostgreSQL are started at that address of this machine."""
    host = os.environ.get("SERVERS_AT")
    needed = _NEEDED if host else _NEEDED | _SERVERS
    if unset := [f"  {n}: {words}" for n, words in needed.items() if not os.environ.get(n)]:
        raise UnnamedTargetError("\n".join(["Give these; see docs/deployment.md.", *unset]))
    with ExitStack() as stack:
        servers = _start_servers(stack, host) if host else ()
        yield Target(*(os.environ[name] for name in needed), *servers)


def _start_servers(stack, host):
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="wsdb-servers-")))
    password = secrets.token_hex(20)
    own_port, controller_port, kafka_port, postgres_port = (free_port() for _ in range(4))
    listeners = {
        "CLIENT": f"{LOOPBACK}:{own_port}",
        "CONTROLLER": f"{LOOPBACK}:{controller_port}",
        "PODS": f"{host}:{kafka_port}",
    }
    properties = {
        "controller.quorum.voters": f"1@{listeners['CONTROLLER']}",
        "listeners": ",".join(f"{name}://{address}" for name, address in listeners.items()),
        "listener.security.protocol.map": ",".join(f"{name}:SASL_PLAINTEXT" for name in listeners),
        "listener.name.pods.plain.sasl.jaas.config": (
            "org.apache.kafka.common.security.plain.PlainLoginModule required"
            f' user_wsdb="{password}";'
        ),
    }
    kafka = kafka_server(folder, own_port, password, properties)
    # A login makes the broker look up its own address, which can take longer than a client waits.
    (hosts := folder / "hosts").write_text(f"{LOOPBACK} localhost\n{host} {socket.gethostname()}\n")
    kafka.command = [kafka.command[0], f"-Djdk.net.hosts.file={hosts}", *kafka.command[1:]]
    postgres = postgres_server(folder, postgres_port, password)
    postgres.command = [*postgres.command, "-h", f"{LOOPBACK},{host}", "-N", "300"]
    with (folder / "postgres/pg_hba.conf").open("a") as rules:
        rules.write("host all all all scram-sha-256\n")
    for server in (kafka, postgres):
        server.start()
        stack.callback(server.kill)
    for server in (kafka, postgres):
        server.wait_until_ready()
    url = postgres_url(postgres_port, password).replace(LOOPBACK, host)
    return f"wsdb:{password}@{listeners['PODS']}", url
