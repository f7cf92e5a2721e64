from contextlib import closing

import pytest

from wsdb_cli.site import Site
from wsdb_runtime.settings import Settings


@pytest.fixture
def topics(servers):
    return servers.new_topics(listener="open")


@pytest.fixture
def site(servers, topics, tmp_path):
    with closing(Site(Settings(data_dir=tmp_path, **servers.new_database(), **topics))) as site:
        yield site
