import pytest

from tests.support.paws import Paws
from tests.support.product import Product


@pytest.fixture(scope="session")
def product(tmp_path_factory, region):
    product = Product(tmp_path_factory.mktemp("served") / "data", region / "terrain")
    product.run("import", region / "files")
    return product


@pytest.fixture(scope="session")
def server(product):
    with product.serving() as server:
        yield server


@pytest.fixture(scope="session")
def admin(product, server):
    return product.key("admin")


@pytest.fixture(scope="session")
def new_key(server, admin):
    def make(role, account=None):
        made = server.request("POST", "/v1/keys", admin, json={"role": role, "account": account})
        assert made.status_code == 201, made.text
        return made.json()["key"]

    return make


@pytest.fixture(scope="session")
def paws(server, new_key):
    return Paws(server, new_key("device", "fleet"))
