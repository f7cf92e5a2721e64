"""The production shape on loopback: three brokers, and two of each service."""

import os
import secrets
import signal
import struct
import sys
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import httpx
import psutil

from tests.support.product import Product
from tests.support.receivers import Mailbox
from tests.support.resets import reset_connections
from tests.support.servers import empty_broker
from wsdb.cluster.kafka import USERNAME, kafka_server
from wsdb.cluster.postgres import postgres_server, postgres_url
from wsdb.cluster.redis import redis_server, redis_url
from wsdb.demo import write_region
from wsdb.processes import LOOPBACK, Child, free_port, is_listening
from wsdb.routing import ServiceName

BROKERS, REPLICAS = 3, 2
STALE_AFTER_S = 8
LICENSEE = "licensee@example.com"
# Three JVMs and ten services have to share a small machine.
SMALL_JVM = ["-Xmx300m", "-XX:TieredStopAtLevel=1"]


@dataclass
class Part:
    name: str
    kind: str
    child: Child
    port: int

    @property
    def url(self):
        return f"http://{LOOPBACK}:{self.port}"

    def signal(self, number):
        """To all of its processes: PostgreSQL has one for each connection."""
        with suppress(psutil.NoSuchProcess):
            (first := psutil.Process(self.child.process.pid)).send_signal(number)
            for process in first.children(recursive=True):
                with suppress(psutil.NoSuchProcess):
                    process.send_signal(number)

    def kill(self):
        self.signal(signal.SIGKILL)
        self.child.kill()

    def reset_connections(self):
        return reset_connections(self.port)

    def set_clock(self, ahead_s):
        """Sets a service's clock, whether it is running or not."""
        with Path(self.child.env["SOAK_LEAP_FILE"]).open("r+b") as file:
            file.write(struct.pack("d", ahead_s))


class Deployment:
    def __init__(self, folder):
        self.folder, self.password = folder, secrets.token_hex(20)
        self.mailbox, self.http = Mailbox(), httpx.Client(trust_env=False, timeout=5)
        self.brokers = self._brokers()
        postgres, redis = free_port(), free_port()
        self.servers = [
            *self.brokers,
            Part(
                "postgres", "postgres", postgres_server(folder, postgres, self.password), postgres
            ),
            Part("redis", "redis", redis_server(folder, redis, self.password), redis),
        ]
        self.database_url = postgres_url(postgres, self.password)
        self.kafka_settings = {
            "kafka_brokers": ",".join(f"{LOOPBACK}:{each.port}" for each in self.brokers),
            "kafka_replication": BROKERS,
            "kafka_username": USERNAME,
            "kafka_password": self.password,
        }
        self.wsdb = Product(
            folder / "data",
            folder / "terrain",
            **self.kafka_settings,
            database_url=self.database_url,
            redis_url=redis_url(redis, self.password),
            service_token=self.password,
            stale_after_s=STALE_AFTER_S,
            lookups_per_s=1000,  # every client has the same address
            smtp_host=LOOPBACK,
            smtp_port=self.mailbox.port,
            smtp_security="none",
        )
        self._ports = {name: [free_port() for _ in range(REPLICAS)] for name in ServiceName}
        self.services = [self._service(name, n) for name in ServiceName for n in range(REPLICAS)]
        self.parts = {each.name: each for each in (*self.servers, *self.services)}

    def replicas(self, service):
        return [each for each in self.services if each.kind == service]

    def start(self):
        """Returns an administrator's key."""
        for each in self.servers:
            each.child.start()
        write_region(files := self.folder / "files", self.folder / "terrain")
        (files / "addresses.csv").write_text(f"callsign,email\nDEMO-T8,{LICENSEE}\n")
        for each in self.servers:
            each.child.wait_until_ready()
        self.wsdb.run("import", files)
        key = self.wsdb.key("admin")
        for each in self.services:
            each.child.start()
        return key

    def add_replica(self, service):
        """Starts one more, which knows only what Kafka can tell it."""
        self._ports[service].append(free_port())
        self.services.append(part := self._service(service, len(self.replicas(service))))
        self.parts[part.name] = part
        part.child.start()

    def close(self):
        for each in self.parts.values():
            if each.child.is_running:
                each.kill()
        self.mailbox.close()
        self.http.close()

    def wipe_kafka(self):
        for each in self.brokers:
            each.kill()
            empty_broker(each.child)

    def probe(self, part, path, key=None, timeout_s=5):
        """The status and text of a reply, or None and the reason why there is none."""
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        try:
            reply = self.http.get(part.url + path, headers=headers, timeout=timeout_s)
        except httpx.TransportError as error:
            return None, repr(error)
        return reply.status_code, reply.text

    def _brokers(self):
        ports = {n: (free_port(), free_port()) for n in range(1, BROKERS + 1)}
        voters = ",".join(f"{n}@{LOOPBACK}:{own}" for n, (_, own) in ports.items())
        cluster_id, brokers = secrets.token_hex(11), []
        for number, (port, own) in ports.items():
            properties = {
                "node.id": str(number),
                "controller.quorum.voters": voters,
                "listeners": f"CLIENT://{LOOPBACK}:{port},CONTROLLER://{LOOPBACK}:{own}",
                "offsets.topic.replication.factor": str(BROKERS),
                "log.flush.interval.messages": str(2**62),  # Kafka's way: replicas, and no fsync
                "log.cleaner.dedupe.buffer.size": str(8 << 20),
                "replica.lag.time.max.ms": "6000",
            }
            name = f"kafka-{number}"
            child = kafka_server(self.folder / name, port, self.password, properties, cluster_id)
            place = child.command.index("-cp")
            child.command = [*child.command[:place], *SMALL_JVM, *child.command[place:]]
            brokers.append(Part(name, "kafka", child, port))
        return brokers

    def _service(self, name, number):
        port = self._ports[name][number]
        registry = self._ports[ServiceName.REGISTRY][number % REPLICAS]
        (leap_file := self.folder / f"{name}-{number + 1}.leap").write_bytes(struct.pack("d", 0))
        paths = str(Path(__file__).with_name("startup")), self.wsdb.env.get("PYTHONPATH")
        own = {
            "WSDB_REGISTRY_URL": f"http://{LOOPBACK}:{registry}",
            "SOAK_SERVICE": name,
            "SOAK_LEAP_FILE": str(leap_file),
            "PYTHONPATH": os.pathsep.join(filter(None, paths)),
        }
        child = Child(
            f"{name}-{number + 1}",
            self.folder,
            [sys.executable, "-m", "wsdb_cli", "service", name, "--alone", "--port", str(port)],
            partial(is_listening, port),
            env=self.wsdb.env | own,
        )
        return Part(child.name, name, child, port)
