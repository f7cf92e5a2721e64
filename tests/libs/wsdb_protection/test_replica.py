import pytest

from tests.support.worlds import World
from wsdb_protection.replica import ProtectionReplica
from wsdb_rules.ruleset import rule_set
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.events import unseal
from wsdb_runtime.messaging.topics import PROTECTION
from wsdb_runtime.storage import outbox


@pytest.fixture
def versions(tmp_path):
    """The events of two imports that have no station in common."""
    world, events, seen = World(tmp_path, reach=0), [], 0
    for names in (("KA", "KB"), ("KC", "KD")):
        world.load_stations(*({"callsign": name} for name in names), is_forced=True)
        with world.installation.store("ingestion").read() as connection:
            rows = outbox.read_after(connection, seen, [PROTECTION.name], None)
        events.append([unseal(PROTECTION, record) for _, record in rows])
        seen = rows[-1][0]
    return events


def replica_of(events):
    replica = ProtectionReplica(rule_set())
    for event in events:
        replica.apply(event)
    return replica


def stations(replica):
    return {zone.owner.name for zone in replica.snapshot().index.zones if zone.owner.digest}


def test_a_version_shows_whole_or_not_at_all(versions):
    first, second = versions
    for count in range(len(second)):
        assert stations(replica_of(first + second[:count])) == {"KA", "KB"}
    assert stations(replica_of(first + second)) == {"KC", "KD"}


def test_a_version_lists_its_own_transmitters(versions):
    first, second = versions
    for events, callsigns in ((first + second[:-1], ["KA", "KB"]), (first + second, ["KC", "KD"])):
        transmitters = replica_of(events).snapshot().transmitters.all
        assert sorted(each.callsign for each in transmitters) == callsigns


def test_repeated_events_change_nothing(versions):
    first, second = versions
    assert stations(replica_of(first + second[:2] + second + second)) == {"KC", "KD"}


def test_a_replica_that_missed_an_event_stops_granting(versions):
    first, second = versions
    with pytest.raises(UnavailableError, match="does not hold all of version 2"):
        replica_of(first + second[1:]).snapshot()


def test_an_unreadable_event_stops_grants_until_a_checksum_matches(versions):
    replica = replica_of(versions[0])
    replica.distrust("any")
    with pytest.raises(UnavailableError, match="could not read"):
        replica.snapshot()
    replica.apply(versions[0][-1])
    assert stations(replica) == {"KA", "KB"}
