"""Real Kafka, PostgreSQL and Redis for tests that run services against their own servers."""

import secrets

import psycopg
import trustme
from cryptography.hazmat.primitives import serialization

from wsdb_cli.cluster.kafka import kafka_server
from wsdb_cli.cluster.postgres import postgres_server, postgres_url
from wsdb_cli.cluster.processes import free_port
from wsdb_cli.cluster.redis import redis_server, redis_url


class Servers:
    """Kafka is reached over TLS with SASL, as an operator's would be."""

    def __init__(self, folder):
        self.password, self.ca_file = secrets.token_hex(20), folder / "ca.pem"
        names = ("kafka", "kafka-plain", "kafka-controller", "postgres", "redis")
        self.ports = {name: free_port() for name in names}
        authority = trustme.CA()
        authority.cert_pem.write_to_path(self.ca_file)
        certificate = authority.issue_cert("127.0.0.1")
        key = serialization.load_pem_private_key(certificate.private_key_pem.bytes(), None)
        pkcs8 = (
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )
        listeners = {
            "CLIENT": ("kafka", "SASL_SSL"),
            "PLAIN": ("kafka-plain", "PLAINTEXT"),
            "CONTROLLER": ("kafka-controller", "SASL_PLAINTEXT"),
        }
        tls = {
            "controller.quorum.voters": f"1@127.0.0.1:{self.ports['kafka-controller']}",
            "listeners": ",".join(
                f"{name}://127.0.0.1:{self.ports[port]}" for name, (port, _) in listeners.items()
            ),
            "listener.security.protocol.map": ",".join(
                f"{name}:{protocol}" for name, (_, protocol) in listeners.items()
            ),
            "ssl.keystore.type": "PEM",
            "ssl.keystore.key": key.private_bytes(*pkcs8).decode(),
            "ssl.keystore.certificate.chain": certificate.cert_chain_pems[0].bytes().decode(),
            "ssl.truststore.type": "PEM",
            "ssl.truststore.location": str(self.ca_file),
        }
        self.kafka = kafka_server(folder, self.ports["kafka"], self.password, tls)
        self.postgres = postgres_server(folder, self.ports["postgres"], self.password)
        self.redis = redis_server(folder, self.ports["redis"], self.password)
        self.all = self.kafka, self.postgres, self.redis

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

    def new_topics(self, is_tls=True):
        topics = {"kafka_prefix": f"{secrets.token_hex(3)}.", "kafka_replication": 1}
        if not is_tls:
            return topics | {"kafka_brokers": f"127.0.0.1:{self.ports['kafka-plain']}"}
        return topics | {
            "kafka_brokers": f"127.0.0.1:{self.ports['kafka']}",
            "kafka_tls": True,
            "kafka_ca_file": self.ca_file,
            "kafka_username": "wsdb",
            "kafka_password": self.password,
        }

    def cache(self):
        return {"redis_url": redis_url(self.ports["redis"], self.password)}
