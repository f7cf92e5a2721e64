from contextlib import closing
from datetime import UTC, datetime

from tests.support.replicas import until
from wsdb.installation import Installation
from wsdb_events.v1.history_pb2 import GrantLog
from wsdb_events.v1.spectrum_pb2 import SpectrumUse
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.messaging.bus import Consumer, read_to_end
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import GRANT_LOG, USAGE
from wsdb_runtime.settings import Settings

NOW = datetime(2027, 3, 1, tzinfo=UTC)


async def test_the_grant_log_is_counted_then_delivered_in_order_then_deleted(tmp_path):
    numbers = []

    async def handle(events):
        numbers.extend(event.message.grants_made for event in events)

    async def has_no_lag():
        return await bus.lags("registry", [GRANT_LOG]) == {GRANT_LOG.name: 0}

    with closing(Installation(Settings(data_dir=tmp_path))) as installation:
        bus = installation.new_bus()
        logs = [seal(GRANT_LOG, "one key", GrantLog(grants_made=n), NOW) for n in range(100)]
        await bus.send([*logs, seal(USAGE, "use", SpectrumUse(), NOW)])
        assert await bus.lags("registry", [GRANT_LOG]) == {GRANT_LOG.name: 100}
        async with Supervisor(
            [lambda: bus.consume("registry", [Consumer(GRANT_LOG, handle)])]
        ).running():
            await until(has_no_lag)
        assert numbers == list(range(100))
        assert [each async for each in read_to_end(bus, GRANT_LOG)] == []
        assert [each.key async for each in read_to_end(bus, USAGE)] == ["use"]
