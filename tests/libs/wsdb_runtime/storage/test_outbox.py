from contextlib import closing

import sqlalchemy as sa

from wsdb.installation import Installation
from wsdb_runtime.messaging.events import Record
from wsdb_runtime.messaging.topics import GRANT_LOG
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage import outbox


def test_large_events_keep_their_order_and_share_no_statement_that_would_keep_a_copy(tmp_path):
    values = [b"a", b"b", bytes(320_000), bytes(320_001), b"c"]
    installation, statements = Installation(Settings(data_dir=tmp_path)), []
    with closing(installation), installation.store("bus").write() as connection:
        sa.event.listen(connection, "before_cursor_execute", lambda *e: statements.append(e[2]))
        outbox.append(connection, [Record(GRANT_LOG.name, "key", each) for each in values])
        assert [each.count("(?") for each in statements] == [2, 1, 1, 1]
        assert [r.value for _, r in outbox.read_after(connection, 0, None, None)] == values
