"""Grants on the local bus, where many share a row."""

from contextlib import closing
from datetime import UTC, datetime

from tests.support.replicas import until
from wsdb.installation import Installation
from wsdb_events.v1.spectrum_pb2 import Grant, SpectrumUse
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.messaging.bus import Consumer, read_to_end
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.topics import GRANTS, USAGE
from wsdb_runtime.settings import Settings

NOW = datetime(2027, 3, 1, tzinfo=UTC)


async def test_every_grant_is_counted_then_delivered_in_order_then_deleted(tmp_path):
    versions = []

    async def handle(events):
        versions.extend(event.message.data_version for event in events)

    async def has_no_lag():
        return await bus.lags("registry", [GRANTS]) == {GRANTS.name: 0}

    with closing(Installation(Settings(data_dir=tmp_path))) as installation:
        bus = installation.new_bus()
        grants = [seal(GRANTS, "one key", Grant(data_version=n), NOW) for n in range(2600)]
        await bus.send([*grants, seal(USAGE, "use", SpectrumUse(), NOW)])
        assert await bus.lags("registry", [GRANTS]) == {GRANTS.name: 2600}
        assert len({each.position async for each in read_to_end(bus, GRANTS)}) == 2600
        async with Supervisor(
            [lambda: bus.consume("registry", [Consumer(GRANTS, handle)])]
        ).running():
            await until(has_no_lag)
        assert versions == list(range(2600))
        assert [each async for each in read_to_end(bus, GRANTS)] == []
        assert [each.key async for each in read_to_end(bus, USAGE)] == ["use"]
