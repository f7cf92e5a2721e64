"""What a restored registry takes back from the bus."""

from contextlib import closing

from tests.support.damage import world_in
from wsdb_events.v1.registry_pb2 import ApiKey
from wsdb_registry.accounts.keys import Keys
from wsdb_registry.publications import KeyPublication
from wsdb_runtime.clock import system_clock
from wsdb_runtime.messaging.comparison import Comparison
from wsdb_runtime.messaging.events import seal
from wsdb_runtime.messaging.strays import Strays, settle
from wsdb_runtime.messaging.topics import KEYS


def test_a_key_that_was_made_and_revoked_after_the_backup_is_listed_as_revoked(tmp_path):
    revoked = ApiKey(id="later", key_hash="a", role="admin", account="acme", is_revoked=True)
    publication, now = KeyPublication(), system_clock()
    bare = publication.retraction("b")
    records = {each.key_hash: seal(KEYS, each.key_hash, each, now) for each in (revoked, bare)}
    strays = Strays(KEYS.name, 0, records, unaccounted=set(records))
    with closing(world_in(tmp_path).installation) as installation:
        with (store := installation.store("registry")).write() as connection:
            settle(connection, Comparison(store, publication), strays, {}, now)
        assert [(each.id, each.revoked_at) for each in Keys(store).all()] == [("later", now)]
