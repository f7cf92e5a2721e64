"""Sets up one Apache Kafka broker in KRaft mode, from jars that Maven fetches once."""

import base64
import hashlib
import os
import re
import shutil
import subprocess
import tempfile
import uuid
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from wsdb import reporting
from wsdb.processes import (
    LOOPBACK,
    Child,
    ClusterError,
    free_port,
    is_listening,
    run_to_end,
    write_private,
)

POM = Path(__file__).with_name("pom.xml")
COPY_GOAL = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies"
LEAST_JAVA = 17
USERNAME = "wsdb"
JAVA_OPTIONS = ("-Xmx768m", "-XX:+UseSerialGC", "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn")


def kafka_server(
    folder: Path,
    port: int,
    password: str,
    more: Mapping[str, str] | None = None,
    cluster_id: str | None = None,
) -> Child:
    """Describes one Kafka broker, without starting it.

    `more` adds to its properties or overrides them. The brokers of a cluster share a `cluster_id`.
    """
    java = [_java(), *JAVA_OPTIONS, "-cp", f"{_jars()}/*"]
    data, config = folder.resolve() / "kafka", folder / "kafka.properties"
    properties = _properties(data, port, password) | dict(more or {})
    write_private(
        config, "".join(f"{name}={_escaped(value)}\n" for name, value in properties.items())
    )
    if not (data / "meta.properties").exists():
        cluster_id = cluster_id or base64.urlsafe_b64encode(uuid.uuid4().bytes).decode().rstrip("=")
        arguments = ["format", f"--cluster-id={cluster_id}", f"--config={config}"]
        run_to_end("format Kafka's storage", [*java, "kafka.tools.StorageTool", *arguments])
    return Child("kafka", folder, [*java, "kafka.Kafka", config], partial(is_listening, port))


def _properties(data: Path, port: int, password: str) -> dict[str, str]:
    controller = f"{LOOPBACK}:{free_port()}"
    login = (
        "org.apache.kafka.common.security.plain.PlainLoginModule required"
        f' username="{USERNAME}" password="{password}" user_{USERNAME}="{password}";'
    )
    return {
        "process.roles": "broker,controller",
        "node.id": "1",
        "log.dirs": str(data),
        "controller.quorum.voters": f"1@{controller}",
        "controller.listener.names": "CONTROLLER",
        "inter.broker.listener.name": "CLIENT",
        "listeners": f"CLIENT://{LOOPBACK}:{port},CONTROLLER://{controller}",
        # Any user of this machine can reach loopback, and an event can mint a key.
        "listener.security.protocol.map": "CLIENT:SASL_PLAINTEXT,CONTROLLER:SASL_PLAINTEXT",
        "sasl.enabled.mechanisms": "PLAIN",
        "sasl.mechanism.controller.protocol": "PLAIN",
        "sasl.mechanism.inter.broker.protocol": "PLAIN",
        "listener.name.client.plain.sasl.jaas.config": login,
        "listener.name.controller.plain.sasl.jaas.config": login,
        "auto.create.topics.enable": "false",
        "log.flush.interval.messages": "1",  # there is no second broker to fall back on
        "offsets.topic.replication.factor": "1",
        "offsets.topic.num.partitions": "1",
        "group.initial.rebalance.delay.ms": "0",
        # A restarted broker must wait out its old session.
        "broker.session.timeout.ms": "6000",
        "broker.heartbeat.interval.ms": "1000",
    }


def _escaped(value: str) -> str:
    """Escapes a value for a properties file, which Java reads as Latin-1."""
    units = re.findall("....", value.encode("utf-16-be").hex())
    return "".join(
        chr(n) if 32 <= (n := int(u, 16)) < 127 and n != ord("\\") else f"\\u{u}" for u in units
    )


def _java() -> str:
    advice = f"Install Java {LEAST_JAVA} or later (on Debian: apt install default-jre-headless)."
    if (java := shutil.which("java")) is None:
        raise ClusterError(f"Apache Kafka needs Java, and there is no `java` on PATH. {advice}")
    banner = subprocess.run([java, "-version"], capture_output=True, text=True).stderr
    if not (found := re.search(r'version "(\d+)', banner)) or int(found[1]) < LEAST_JAVA:
        raise ClusterError(f"{java} is too old for Apache Kafka, or does not run. {advice}")
    return java


def _jars() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "wsdb"
    jars = cache / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    if jars.is_dir():
        return jars
    if (maven := shutil.which("mvn")) is None:
        raise ClusterError(
            "Apache Kafka's jars are fetched with Maven, and there is no `mvn` on PATH."
            " Install Maven (on Debian: apt install maven)."
        )
    reporting.reporter.say(f"Fetching Apache Kafka with Maven, this once, into {jars}")
    cache.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=cache) as scratch:
        fetched, pom = Path(scratch, "jars"), shutil.copy(POM, scratch)
        options = ["--batch-mode", "--quiet", "--strict-checksums", "--file", pom]
        goal = [COPY_GOAL, "-DincludeScope=runtime", f"-DoutputDirectory={fetched}"]
        run_to_end("fetch Apache Kafka", [maven, *options, *goal])
        if not jars.is_dir():
            fetched.rename(jars)
    return jars
