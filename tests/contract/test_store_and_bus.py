"""One contract, for both stores and both buses."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, closing
from datetime import UTC, datetime, timedelta, timezone

import psycopg
import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from tests.support.replicas import metric, until
from wsdb.installation import SCHEMAS, Installation
from wsdb_events.v1.airtime_pb2 import AirtimeReport, Ledger, Spans
from wsdb_events.v1.registry_pb2 import Fence
from wsdb_registry.tables import fences
from wsdb_runtime.concurrency.tasks import Supervisor
from wsdb_runtime.errors import ConflictError, UnavailableError
from wsdb_runtime.messaging import delivery
from wsdb_runtime.messaging.bus import Consumer, read_to_end
from wsdb_runtime.messaging.dead_letter_limit import MOST_DEAD_LETTERS
from wsdb_runtime.messaging.dead_letters import dead_letter, replay, waiting_letters
from wsdb_runtime.messaging.events import Record, seal, unseal
from wsdb_runtime.messaging.follower import Follower
from wsdb_runtime.messaging.outdated_letters import replay_outdated
from wsdb_runtime.messaging.topics import AIRTIME, FENCES, LEDGERS
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage import outbox
from wsdb_runtime.storage.schema import migrate
from wsdb_runtime.storage.store import upsert
from wsdb_runtime.telemetry.tracing import span

NOW = datetime(2027, 3, 1, 12, tzinfo=UTC)


@pytest.fixture(params=["sqlite", "postgres"])
def store_settings(request, tmp_path):
    is_postgres = request.param == "postgres"
    return {"data_dir": tmp_path} | (
        request.getfixturevalue("servers").new_database() if is_postgres else {}
    )


@pytest.fixture
def stored(store_settings):
    with closing(Installation(Settings(**store_settings))) as installation:
        yield installation


@pytest.fixture(params=["outbox", "kafka"])
def installation(request, store_settings):
    topics = request.getfixturevalue("servers").new_topics() if request.param == "kafka" else {}
    with closing(Installation(Settings(**store_settings, **topics))) as installation:
        yield installation


@pytest.fixture
async def bus(installation):
    async with aclosing(installation.new_bus()) as bus:
        relays = [
            lambda name=name: bus.relay(installation.store(name))
            for name in ("registry", "dutycycle")
        ]
        async with Supervisor(relays).running():
            yield bus


def write(installation, service, *records):
    with installation.store(service).write() as connection:
        outbox.append(connection, records)


def report(key, number):
    return seal(AIRTIME, key, AirtimeReport(on_air=Spans(steps_ms=[number])), NOW)


def number_in(event):
    return event.message.on_air.steps_ms[0]


def consuming(bus, handle, table=None):
    return Supervisor(
        [lambda: bus.consume("dutycycle", [Consumer(AIRTIME, handle, table)])]
    ).running()


def test_migrations_make_exactly_the_tables_that_the_code_uses(stored):
    for service, schema in SCHEMAS.items():
        expected = sa.MetaData()
        for table in (*schema.tables, *outbox.metadata.sorted_tables):
            table.to_metadata(expected)
        with stored.store(service).read() as connection:
            assert compare_metadata(MigrationContext.configure(connection), expected) == []


def test_a_store_from_a_newer_release_is_refused(stored):
    with stored.store("bus").write() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = 'outbox_9999'"))
    with pytest.raises(ConflictError, match="newer wsdb"):
        migrate(stored.store("bus"))


def test_a_change_and_its_event_commit_together_or_not_at_all(stored):
    row = {"id": "a", "account": "x", "name": "é'; --", "geometry": b"\0\xff"}
    row |= {"created_at": NOW.astimezone(timezone(timedelta(hours=-6))), "height_m": 30.5}

    def change(should_fail):
        with stored.store("registry").write() as connection:
            upsert(connection, fences, [row])
            outbox.append(connection, [seal(FENCES, "a", Fence(), NOW)])
            assert not should_fail

    def contents():
        with stored.store("registry").read() as connection:
            rows = connection.execute(sa.select(fences)).mappings().all()
            return rows, len(outbox.read_after(connection, 0, None, None))

    with pytest.raises(AssertionError):
        change(should_fail=True)
    assert contents() == ([], 0)
    change(should_fail=False)
    change(should_fail=False)
    assert contents() == ([row], 1)


def test_of_many_rows_with_one_key_the_last_is_kept(stored):
    rows = [{"name": f"n{n % 600}", "sequence": n << 32} for n in range(1200)]
    with stored.store("bus").write() as connection:
        upsert(connection, outbox.cursors, rows)
        kept = connection.execute(sa.select(outbox.cursors).order_by("sequence")).mappings().all()
    assert kept == rows[600:]


def test_each_topic_s_newest_event_is_found(stored):
    with stored.store("bus").write() as connection:
        outbox.append(connection, [seal(FENCES, key, Fence(), NOW) for key in "ab"])
        newest = outbox.newest_sequence(connection)
    with stored.store("bus").read() as connection:
        assert outbox.newest_by_topic(connection) == {FENCES.name: newest}


def test_writers_take_turns(stored):
    store = stored.store("bus")

    def increment(_):
        with store.write() as connection:
            outbox.move_cursor(connection, "n", outbox.cursor(connection, "n") + 1)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(increment, range(60)))
    with store.read() as connection:
        assert outbox.cursor(connection, "n") == 60


def test_only_old_events_that_have_been_relayed_expire(stored):
    write(stored, "bus", report("a", 1), seal(FENCES, "a", Fence(), NOW), report("a", 2))
    with stored.store("bus").write() as connection:
        outbox.expire(connection, datetime.now(UTC))
        assert len(outbox.read_after(connection, 0, None, None)) == 3
        outbox.expire(connection, datetime.now(UTC) + timedelta(days=8), up_to_sequence=2)
        assert [number for number, _ in outbox.read_after(connection, 0, None, None)] == [2, 3]


async def test_a_replica_builds_itself_and_is_not_current_until_it_has(installation, bus):
    class Replica(dict):
        topic = FENCES

        def apply(self, event):
            self[event.key] = event

    with span("test", {"traceparent": f"00-{'ab' * 16}-{'cd' * 8}-01"}):
        write(
            installation,
            "registry",
            *(seal(FENCES, str(n), Fence(id="old"), NOW) for n in range(1200)),
        )
        write(installation, "registry", seal(FENCES, "7", Fence(id="new"), NOW))

    async def is_all_there():
        return any([unseal(FENCES, r).message.id == "new" async for r in read_to_end(bus, FENCES)])

    def is_current():
        try:
            follower.check_current()
        except UnavailableError:
            return False
        return True

    await until(is_all_there)
    follower, replica = Follower(bus, "test", stale_after_s=600), Replica()
    follower.add(replica)
    assert not is_current()
    async with Supervisor([follower.run]).running():
        await until(is_current)
    assert (len(replica), replica["7"].message.id, replica["7"].time) == (1200, "new", NOW)
    assert len({event.envelope.id for event in replica.values()}) == 1200
    assert "ab" * 16 in replica["7"].envelope.trace_context["traceparent"]


async def test_a_consumer_keeps_order_waits_out_outages_and_sets_poison_aside(installation, bus):
    handled, faults = [], {3: UnavailableError("down", "for now"), 5: ValueError("cannot count")}

    async def handle(events):
        for number in map(number_in, events):
            if number == 3 and 3 in faults:
                raise faults.pop(3)
            if number in faults:
                raise faults[number]
        handled.extend(map(number_in, events))

    garbage = Record(AIRTIME.name, "a", b"\xff\xff")
    write(
        installation, "dutycycle", *(report("a", n) for n in range(1, 8)), garbage, report("a", 8)
    )
    async with consuming(bus, handle):
        await until(lambda: 8 in handled)
        assert handled == [1, 2, 3, 4, 6, 7, 8]
        counting, unreadable = sorted(
            (e.message for e in await waiting_letters(bus)), key=lambda m: m.reason, reverse=True
        )
        assert (counting.service, counting.reason) == ("dutycycle", "ValueError: cannot count")
        assert (unreadable.value, "not valid protobuf" in unreadable.reason) == (
            garbage.value,
            True,
        )

        del faults[5]
        await replay(bus, counting, installation.store("dutycycle"))
        await until(lambda: 5 in handled)
        assert [each.key for each in await waiting_letters(bus)] == [unreadable.id]


def test_a_process_whose_tables_a_later_release_has_changed_waits(stored):
    with stored.store("registry").write() as connection:
        connection.execute(sa.text("ALTER TABLE fences RENAME COLUMN name TO title"))
    with pytest.raises(UnavailableError), stored.store("registry").read() as connection:
        connection.execute(fences.select())


async def test_only_the_letters_of_an_outdated_process_are_replayed_unasked(installation, bus):
    handled = []

    async def handle(events):
        handled.extend(map(number_in, events))

    gone = psycopg.errors.UndefinedTable('relation "grant_logs" does not exist')
    errors = {1: sa.exc.ProgrammingError("SELECT", {}, gone), 2: ValueError("cannot count")}
    await bus.send([dead_letter("registry", report("a", n), each) for n, each in errors.items()])
    await replay_outdated(bus, installation.store("registry"))  # whose topic it is not
    assert len(await waiting_letters(bus)) == 2
    await replay_outdated(bus, installation.store("dutycycle"))
    assert [e.message.reason for e in await waiting_letters(bus)] == ["ValueError: cannot count"]
    async with consuming(bus, handle):
        assert await until(lambda: handled) == [1]


async def test_a_bug_in_a_handler_halts_its_consumer_and_loses_no_more_events(
    installation, bus, monkeypatch
):
    monkeypatch.setattr(delivery, "HALTED_RETRY_S", 0.1)
    handled, has_bug = [], True

    async def handle(events):
        if has_bug:
            raise ValueError("cannot count")
        handled.extend(map(number_in, events))

    def is_halted():
        return metric("consumer_halted", consumer="dutycycle", topic=AIRTIME.name)

    write(installation, "dutycycle", *(report("a", number) for number in range(100)))
    async with consuming(bus, handle):
        await until(is_halted)
        assert len(await waiting_letters(bus)) == MOST_DEAD_LETTERS
        has_bug = False
        await until(lambda: 99 in handled)
    assert (handled, is_halted()) == (list(range(MOST_DEAD_LETTERS, 100)), 0)


async def test_a_consumer_resumes_with_its_table_and_without_losing_an_unfinished_event(
    installation, bus
):
    seen, is_stuck = [], True

    def counter(table):
        async def handle(events):
            for event in events:
                if number_in(event) == 2 and is_stuck:
                    seen.append("stuck")
                    raise UnavailableError("down", "for now")
                stored = await table.get([event.key])
                numbers = (
                    list(unseal(LEDGERS, stored["a"]).message.on_air.steps_ms) if stored else []
                )
                numbers.append(number_in(event))
                await table.put([seal(LEDGERS, "a", Ledger(on_air=Spans(steps_ms=numbers)), NOW)])
                seen.append(numbers)

        return consuming(bus, handle, table)

    async with counter(bus.table(LEDGERS)):
        write(installation, "dutycycle", report("a", 1))
        await until(lambda: seen)
        write(installation, "dutycycle", report("a", 2))
        await until(lambda: "stuck" in seen)
    is_stuck = False
    async with counter(bus.table(LEDGERS)):
        await until(lambda: seen[-1] != "stuck")
    assert seen[-1] == [1, 2]
