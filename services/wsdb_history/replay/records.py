"""The history's side of `wsdb_directory.grant_records`."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

from wsdb_directory.directory import Directory
from wsdb_directory.grant_records import GrantChoice, PastGrant, Serialized
from wsdb_events.v1.protection_pb2 import ChangeFeed
from wsdb_history.grants import areas, current
from wsdb_history.grants.spans import Horizon
from wsdb_history.lookups.requests import AuditedLookUp
from wsdb_history.replay.past_grants import find_past_grant
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.access import audit
from wsdb_runtime.access.roles import Principal
from wsdb_runtime.clock import Clock
from wsdb_runtime.errors import RefusalError
from wsdb_runtime.messaging.topics import device_key
from wsdb_runtime.settings import Settings
from wsdb_runtime.storage.store import Store


@dataclass(frozen=True)
class StoredGrantRecords:
    store: Store
    directory: Directory
    rules: RuleSet
    settings: Settings
    clock: Clock

    def keys_in_reach(self, change: Serialized, account: str | None) -> list[str]:
        with self.store.read() as connection:
            feed = ChangeFeed.FromString(change.content)
            changed = areas.of_coming_change(connection, areas.reaches_by_kind_km(self.rules), feed)
        if not len(changed.versions):
            return []
        oldest = self.clock() - timedelta(seconds=self.rules.recheck.schedule_s)
        pages = current.keys_within(self.store, changed, int(oldest.timestamp()))
        prefix = f"{account}/" if account else ""
        return [key for page in pages for key in page if key.startswith(prefix)]

    def grants_under(self, keys: Sequence[str]) -> list[Serialized]:
        with self.store.read() as connection:
            rows = current.rows_under(connection, keys)
            grants = [current.whole_grant(connection, row.message, row.intervals) for row in rows]
        return [Serialized(content=each.SerializeToString()) for each in grants if each]

    def past_grant(self, caller: Principal, actor: str, choice: GrantChoice) -> PastGrant:
        audit.actor.set(actor)
        now = self.clock()
        choice = choice.model_copy(update={"fcc_id": choice.fcc_id.upper(), "at": choice.at or now})
        entry = AuditedLookUp(
            "replay grant", device_key(choice.fcc_id, choice.serial), {"at": choice.at}
        )
        try:
            with self.store.read() as connection:
                grant = find_past_grant(connection, Horizon.at(now, self.settings), caller, choice)
        except RefusalError as refusal:
            entry.record(self.directory, refusal)
            raise
        entry.record(self.directory)
        return grant
