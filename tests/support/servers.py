"""Real Kafka, PostgreSQL and Redis for tests that run services against their own servers."""

import asyncio
import secrets
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, contextmanager, suppress
from pathlib import Path

import psycopg
import trustme
from cryptography.hazmat.primitives import serialization

from wsdb.cluster.kafka import kafka_server
from wsdb.cluster.postgres import postgres_server, postgres_url
from wsdb.cluster.redis import redis_server, redis_url
from wsdb.processes import free_port, run_to_end
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.kafka.bus import KafkaBus
from wsdb_runtime.messaging.topics import TOPICS
from wsdb_runtime.settings import Settings

LISTENERS = {
    "client": "SASL_SSL",
    "certificate": "SSL",
    "open": "PLAINTEXT",
    "controller": "SASL_PLAINTEXT",
}
SCRAM = "org.apache.kafka.common.security.scram.ScramLoginModule required;"


def empty_broker(broker):
    """Of one that is stopped. The cluster's id stays, as with the `apache/kafka` image."""
    for path in (broker.folder / "kafka").iterdir():
        if path.is_dir():
            shutil.rmtree(path)
        elif path.name not in ("meta.properties", "bootstrap.checkpoint"):
            path.unlink()


def _add_policy(broker):
    """Compiles it onto the broker's class path. Debian's JRE has a compiler but no `javac`."""
    command, source = broker.command, Path(__file__).with_name("ManagedPolicy.java")
    at, classes = command.index("-cp") + 1, broker.folder / "classes"
    javac = [command[0], "-m", "jdk.compiler/com.sun.tools.javac.Main", "-proc:none"]
    (jar,) = Path(command[at]).parent.glob("kafka-clients-*.jar")
    run_to_end("compile the policy", [*javac, "-cp", jar, "-d", classes, source])
    command[at] += f":{classes}"
    command += ["--override", "create.topic.policy.class.name=ManagedPolicy"]


async def _make_topics(settings):
    """On a busy host that outlasts a client's patience, and a test's first request would fail."""
    async with aclosing(KafkaBus(settings)) as bus, asyncio.timeout(180):
        while True:
            with suppress(UnavailableError):
                return await bus.lags("probe", list(TOPICS.values()))
            await asyncio.sleep(0.2)


class Servers:
    """Kafka is reached over TLS with SASL, as an operator's would be, unless a test asks."""

    def __init__(self, folder):
        self.password, self.ca_file = secrets.token_hex(20), folder / "ca.pem"
        self.ports = {name: free_port() for name in (*LISTENERS, "postgres", "redis")}
        authority = trustme.CA()
        authority.cert_pem.write_to_path(self.ca_file)
        client = authority.issue_cert("wsdb.example.com")
        self._client_files = {f"kafka_{n}_file": folder / f"{n}.pem" for n in ("cert", "key")}
        client.cert_chain_pems[0].write_to_path(self._client_files["kafka_cert_file"])
        client.private_key_pem.write_to_path(self._client_files["kafka_key_file"])
        properties = self._broker_properties(authority.issue_cert("127.0.0.1"))
        self.kafka = kafka_server(folder, self.ports["client"], self.password, properties)
        _add_policy(self.kafka)
        self.postgres = postgres_server(folder, self.ports["postgres"], self.password)
        self.redis = redis_server(folder, self.ports["redis"], self.password)
        self.all = self.kafka, self.postgres, self.redis

    @contextmanager
    def running(self):
        try:
            self.start_those_stopped()
            yield
        finally:
            for server in self.all:
                server.kill()
            empty_broker(self.kafka)  # each test leaves topics, which would slow the next start

    def start_those_stopped(self):
        for server in self.all:
            if not server.is_running:
                server.start()
        for server in self.all:
            server.wait_until_ready()

    def new_database(self):
        name = f"test_{secrets.token_hex(4)}"
        url = postgres_url(self.ports["postgres"], self.password)
        with psycopg.connect(url, autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return {"database_url": url.removesuffix("postgres") + name}

    def new_topics(self, listener="client", policy=""):
        """`policy` holds the words that turn on rules of ManagedPolicy.java."""
        tls = {"kafka_tls": True, "kafka_ca_file": self.ca_file}
        logins = {
            "client": tls | {"kafka_username": "wsdb", "kafka_password": self.password},
            "certificate": tls | self._client_files,
            "open": {},
        }
        settings = logins[listener] | {
            "kafka_brokers": f"127.0.0.1:{self.ports[listener]}",
            "kafka_prefix": f"{policy}{secrets.token_hex(3)}.",
            "kafka_replication": 1,
        }
        with ThreadPoolExecutor(1) as thread:  # the caller may have a loop running
            thread.submit(asyncio.run, _make_topics(Settings(**settings))).result()
        return settings

    def new_scram_user(self, mechanism):
        name, password = secrets.token_hex(4), secrets.token_hex(8)
        java = self.kafka.command[: self.kafka.command.index("kafka.Kafka")]
        options = [f"--bootstrap-server=127.0.0.1:{self.ports['open']}", "--alter"]
        options += [f"--user={name}", f"--add-config={mechanism}=[password={password}]"]
        run_to_end("add a user", [*java, "kafka.admin.ConfigCommand", *options])
        return {
            "kafka_sasl_mechanism": mechanism,
            "kafka_username": name,
            "kafka_password": password,
        }

    def cache(self):
        return {"redis_url": redis_url(self.ports["redis"], self.password)}

    def _broker_properties(self, certificate):
        key = serialization.load_pem_private_key(certificate.private_key_pem.bytes(), None)
        pkcs8 = (
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )
        return {
            "controller.quorum.voters": f"1@127.0.0.1:{self.ports['controller']}",
            "listeners": ",".join(f"{n.upper()}://127.0.0.1:{self.ports[n]}" for n in LISTENERS),
            "listener.security.protocol.map": ",".join(
                f"{name.upper()}:{protocol}" for name, protocol in LISTENERS.items()
            ),
            "listener.name.client.sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256,SCRAM-SHA-512",
            "listener.name.client.scram-sha-256.sasl.jaas.config": SCRAM,
            "listener.name.client.scram-sha-512.sasl.jaas.config": SCRAM,
            "listener.name.certificate.ssl.client.auth": "required",
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "allow.everyone.if.no.acl.found": "true",
            "super.users": "User:wsdb",
            "ssl.keystore.type": "PEM",
            "ssl.keystore.key": key.private_bytes(*pkcs8).decode(),
            "ssl.keystore.certificate.chain": certificate.cert_chain_pems[0].bytes().decode(),
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": str(self.ca_file),
        }
