"""A replica divides its log of grants by device, and the parts are recorded side by side."""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from types import SimpleNamespace

import pytest

from tests.support.history import START_S, History, Replica, moment, poll
from wsdb.installation import Installation
from wsdb_availability.paws.grant_log import GrantLogPublisher
from wsdb_runtime.messaging.events import unseal
from wsdb_runtime.messaging.kafka.partitions import home_of
from wsdb_runtime.messaging.topics import GRANT_LOG
from wsdb_runtime.settings import Settings

WAIT_S = 20


@pytest.fixture
def history(empty_database, tmp_path):
    with closing(Installation(Settings(data_dir=tmp_path, **empty_database))) as installation:
        yield History(installation)


def logs_of(keys):
    """Returns what a new replica sends for a grant under each key."""
    sent = []

    async def send(records):
        sent.extend(records)

    publisher = GrantLogPublisher(SimpleNamespace(send=send), lambda: moment(START_S), 6)
    offer = SimpleNamespace(periods=[(moment(START_S), SimpleNamespace(channel_powers=b""))])
    for key in keys:
        publisher.add(key, b"", offer)
    asyncio.run(publisher._flush())
    return sent


def test_every_replica_sends_a_devices_grants_to_one_partition_and_numbers_each_log():
    keys = [f"fleet/WS1/{n}{place}" for n in range(100) for place in ("", "\t1")]
    partitions = {}
    for record in (*logs_of(keys), *logs_of(keys[::-1])):
        grants = unseal(GRANT_LOG, record).message.grants
        assert [each.number for each in grants] == list(range(len(grants)))
        for each in grants:
            home = home_of(GRANT_LOG.name, record.key.encode(), 6)
            partitions.setdefault(each.key.partition("\t")[0], set()).add(home)
    assert len(partitions) == 100
    assert set(map(frozenset, partitions.values())) == {frozenset([n]) for n in range(6)}


def test_a_replica_that_stops_without_warning_leaves_one_gap_for_all_its_logs(history):
    history.receive(*(Replica(f"old/{n}").checkpoint(0) for n in range(6)))
    history.receive(Replica("new/0", 100).checkpoint(history.now_s))
    assert history.gaps() == [(0, 100, "a replica stopped, or was cut off, without warning")]


@pytest.mark.parametrize("empty_database", ["postgres"], indirect=True)
def test_one_log_is_recorded_while_another_is_but_a_version_waits_for_both(history):
    def close_version():
        with history.store.write():
            return "closed"

    with ThreadPoolExecutor() as pool:
        with history.store.write(parts=["0"]):
            other = pool.submit(history.receive, Replica("r/1").log(poll("b", 0, {21: 36})))
            other.result(WAIT_S)
            same = pool.submit(history.receive, Replica("r/0").log(poll("a", 0, {21: 36})))
            version = pool.submit(close_version)
            with pytest.raises(TimeoutError):
                version.result(0.5)
            assert [each.serial for each in history.look_up()] == ["b"]
        assert (same.result(WAIT_S), version.result(WAIT_S)) == (None, "closed")
    assert [each.serial for each in history.look_up()] == ["a", "b"]
