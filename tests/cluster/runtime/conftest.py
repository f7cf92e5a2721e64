"""These tests stop no server, so they share one start of them."""

from contextlib import closing

import pytest

from wsdb.installation import Installation
from wsdb_runtime.settings import Settings


@pytest.fixture(scope="package")
def servers(_servers):
    with _servers.running():
        yield _servers


@pytest.fixture
def topics(servers):
    return servers.new_topics(listener="open")


@pytest.fixture
def installation(servers, topics, tmp_path):
    with closing(
        Installation(Settings(data_dir=tmp_path, **servers.new_database(), **topics))
    ) as installation:
        yield installation
