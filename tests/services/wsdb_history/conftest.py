from contextlib import closing

import pytest

from tests.support.history import History
from wsdb.installation import Installation
from wsdb_runtime.settings import Settings


@pytest.fixture
def history(tmp_path):
    with closing(Installation(Settings(data_dir=tmp_path))) as installation:
        yield History(installation)
