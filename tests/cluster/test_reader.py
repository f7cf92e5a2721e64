from contextlib import aclosing

import pytest

from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.events import Record
from wsdb_runtime.kafka.bus import KafkaBus
from wsdb_runtime.settings import Settings
from wsdb_runtime.topics import KEYS


async def keys_to_the_end(reader):
    keys = []
    while (batch := await reader.read()).current_as_of is None:
        keys += (record.key for record in batch.records)
    return keys


async def test_a_reader_whose_consumer_stops_fetching_goes_on_from_where_it_was(servers):
    bus = KafkaBus(Settings(**servers.new_topics()))
    async with aclosing(bus), aclosing(bus.reader([KEYS])) as reader:
        await bus.send([Record(KEYS.name, "first", b"1")])
        assert await keys_to_the_end(reader) == ["first"]

        reader._consumer.pause(*reader._consumer.assignment())
        await bus.send([Record(KEYS.name, "second", b"2")])
        with pytest.raises(UnavailableError, match="stopped sending"):
            await reader.read()
        assert await keys_to_the_end(reader) == ["second"]
