"""What becomes of sessions and invitations with time, and after a restore."""

from contextlib import closing
from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa

from tests.support.product import MovableClock
from wsdb.installation import Installation
from wsdb_registry import tables
from wsdb_registry.accounts.keys import Keys
from wsdb_registry.accounts.members import Invitation, Members
from wsdb_registry.accounts.sessions import MOST_SESSIONS, Identity, Sessions
from wsdb_registry.publications import KeyPublication
from wsdb_runtime.access.keys import KeyReplica, hash_key
from wsdb_runtime.access.roles import Principal, Role
from wsdb_runtime.errors import ForbiddenError, NotFoundError
from wsdb_runtime.messaging.comparison import readable
from wsdb_runtime.messaging.publication import Recovery
from wsdb_runtime.messaging.topics import KEYS
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage import outbox

OPERATOR = Principal("0a", Role.OPERATOR, "acme")
PERSON = Identity("https://id.example.org", "1", "one@example.org")


class Site:
    def __init__(self, store, clock):
        self.store, self.clock = store, clock
        self.members, self.sessions = Members(store, clock), Sessions(store, clock, timedelta(1))
        self.invitation = self.members.invite(OPERATOR, Invitation(email=PERSON.verified_email))

    def join(self):
        return self.sessions.choose(self.sessions.begin(PERSON), self.invitation.id)

    def events(self):
        with self.store.read() as connection:
            rows = outbox.read_after(connection, 0, [KEYS.name], None)
        return [readable(KEYS, record) for _, record in rows]

    def count(self, table):
        with self.store.read() as connection:
            return connection.scalar(sa.select(sa.func.count()).select_from(table))

    async def accepts(self, token):
        """Says whether the registry does, and checks that a replica agrees."""
        replica = KeyReplica(CurrentFollower(), clock=self.clock)
        for event in self.events():
            replica.apply(event)
        person = await Keys(self.store, self.clock).find(hash_key(token))
        assert person == await replica.find(hash_key(token))
        return person is not None


class CurrentFollower:
    def add(self, replica): ...
    def check_current(self): ...
    async def catch_up(self): ...


@pytest.fixture
def site(empty_database, tmp_path):
    with closing(Installation(Settings(data_dir=tmp_path, **empty_database))) as installation:
        yield Site(installation.store("registry"), MovableClock(tmp_path / "clock"))


async def test_sessions_expire_and_do_not_pile_up(site):
    first = site.join()
    site.clock.advance(hours=23)
    assert await site.accepts(first)
    *_, last = (site.sessions.begin(PERSON) for _ in range(MOST_SESSIONS))
    assert (await site.accepts(first), await site.accepts(last)) == (False, True)
    assert (site.count(tables.sessions), len(site.events())) == (MOST_SESSIONS, 1)

    site.clock.advance(hours=23)
    moved = site.sessions.choose(last, site.invitation.id)
    assert (await site.accepts(last), await site.accepts(moved)) == (False, True)
    site.clock.advance(hours=1)
    assert (await site.accepts(moved), site.sessions.find(moved)) == (False, None)
    site.sessions.drop_expired(site.clock())
    (event,) = site.events()
    assert (site.count(tables.sessions), list(event.message.member.sessions)) == (0, [])
    with site.store.read() as connection:  # or the reconciler would call it a fault
        assert KeyPublication().implied(connection, [event.key]) == {event.key: event.message}
    assert event.message.is_revoked  # which is all that release 0.2.0 reads of it


def test_the_same_subject_at_another_issuer_is_another_person(site):
    site.join()
    other = site.sessions.begin(PERSON._replace(issuer="https://id.example.net"))
    assert site.sessions.find(other).memberships == []


def test_an_invitation_lapses_and_an_expiring_key_makes_none(site):
    site.clock.advance(days=14)
    with pytest.raises(NotFoundError):
        site.join()
    assert site.members.all(OPERATOR) == []
    lent = Principal("0b", Role.OPERATOR, "acme", expires_at=datetime(2100, 1, 1, tzinfo=UTC))
    with pytest.raises(ForbiddenError, match="a key that expires"):
        site.members.invite(lent, Invitation(email="two@example.org"))


async def test_a_sign_out_and_a_removal_outlast_a_restore(site):
    kept, ended = site.join(), site.sessions.begin(PERSON)
    with site.store.read() as connection:
        backup = {
            table: [dict(row) for row in connection.execute(table.select()).mappings()]
            for table in (tables.members, tables.sessions)
        }

    def restore():
        recovery = Recovery(site.events(), {}, site.clock())
        with site.store.write() as connection:
            for table, rows in backup.items():
                connection.execute(table.delete())
                connection.execute(table.insert(), rows)
            KeyPublication().take_back(connection, recovery)

    site.sessions.end(ended)
    restore()
    assert (await site.accepts(kept), await site.accepts(ended)) == (True, False)
    site.members.remove(OPERATOR, site.invitation.id)
    restore()
    assert (await site.accepts(kept), site.members.all(OPERATOR)) == (False, [])
    assert site.count(tables.keys) == 0
