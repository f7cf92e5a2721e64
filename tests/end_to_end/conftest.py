"""Every test that uses `server` runs twice: against one process, and against the real cluster."""

from contextlib import closing

import pytest

from tests.support.collector import Collector
from tests.support.contract import Contract
from tests.support.paws import Paws
from tests.support.people import Provider
from tests.support.product import Product
from tests.support.receivers import Mailbox, Webhooks


@pytest.fixture(scope="package")
def mailbox():
    with closing(Mailbox()) as mailbox:
        yield mailbox


@pytest.fixture(scope="package")
def webhooks():
    with closing(Webhooks()) as webhooks:
        yield webhooks


@pytest.fixture(scope="package")
def collector():
    with closing(Collector()) as collector:
        yield collector


@pytest.fixture(scope="package")
def _provider():
    with closing(Provider()) as provider:
        yield provider


@pytest.fixture(scope="package")
def provider(_provider):
    return _provider.start()


@pytest.fixture(scope="package", params=["serve", "cluster"])
def product(request, tmp_path_factory, region, mailbox, collector, _provider):
    product = Product(
        tmp_path_factory.mktemp(request.param) / "data",
        region / "terrain",
        smtp_host="127.0.0.1",
        smtp_port=mailbox.port,
        smtp_security="none",
        allow_private_webhooks=True,
        otlp_url=collector.url,
        log_level="info",
        **_provider.settings,
    )
    product.mode, product.clock = request.param, product.inject_clock()
    # Both go into SQLite, so the cluster has to carry them over.
    product.run("import", region / "files")
    product.admin = product.key("admin")
    return product


@pytest.fixture(scope="package")
def server(product):
    """Each of its replies is checked against its OpenAPI document."""
    with product.serving(product.mode) as server:
        contract = Contract(server.ok("GET", "/openapi.json"))
        server.http.event_hooks["response"].append(contract.check)
        yield server
    assert server.process.returncode == 0
    assert "Traceback" not in server.log.read_text()


@pytest.fixture(scope="package")
def admin(product):
    return product.admin


@pytest.fixture(scope="package")
def new_key(server, admin):
    def make(role, account=None):
        return server.ok("POST", "/v1/keys", admin, json={"role": role, "account": account})["key"]

    return make


@pytest.fixture(scope="package")
def paws(server, new_key):
    return Paws(server, new_key("device", "fleet"))
