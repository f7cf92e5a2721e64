"""The chart's development containers, run as processes: each with its own settings and folder."""

import re
from contextlib import ExitStack

import pytest

from tests.deployment.manifests import DEVELOPMENT, environment, pods, rendered
from tests.support.paws import Paws, whole_channels
from tests.support.product import Product
from wsdb.processes import free_port


@pytest.mark.long
def test_the_charts_commands_make_a_working_database(servers, tmp_path):
    containers = {
        each["name"]: each
        for pod in pods(rendered("-f", DEVELOPMENT))
        for each in pod["spec"]["containers"]
        if each["name"] != "test"  # `helm test` runs that one, in `make test-kubernetes`
    }
    ports, kafka = {name: free_port() for name in containers}, servers.new_topics()
    secret = {
        "databaseUrl": servers.new_database()["database_url"],
        "redisUrl": servers.cache()["redis_url"],
    }
    secret |= {"serviceToken": "t" * 32, "kafkaPassword": kafka.pop("kafka_password")}

    def on_loopback(name, text):
        text = re.sub(r"wsdb-(\w+):8000", lambda found: f"127.0.0.1:{ports.get(found[1])}", text)
        return text.replace("--host=0.0.0.0", "--host=127.0.0.1").replace(
            "=8000", f"={ports[name]}"
        )

    def product(name):
        env = environment(containers[name], secret)
        settings = {
            each.removeprefix("WSDB_").lower(): on_loopback(name, env[each]) for each in env
        }
        return Product(tmp_path / name, **settings | kafka)

    migration = product("migrate")
    migration.run(*containers.pop("migrate")["args"])
    with ExitStack() as running:
        started = {}
        for name, each in containers.items():
            started[name] = product(name).start(*(on_loopback(name, part) for part in each["args"]))
            running.callback(started[name].stop)
        gateway = started["gateway"].wait_until_ready()
        paws = Paws(gateway, product("registry").key("device"))
        assert 42 in whole_channels(paws.spectrum(paws.register())).values()
        assert "/console/main.js" in gateway.http.get("/").text
