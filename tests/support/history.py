"""The history, fed with logs that are written here and not by availability."""

import asyncio
from datetime import UTC, datetime

from tests.support.worlds import ADMIN
from wsdb_events.v1.history_pb2 import GrantLog, LoggedGrant
from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_geo.earth import Position
from wsdb_history.grant_handlers import GrantHandlers
from wsdb_history.grants.gaps import gaps_within
from wsdb_history.grants.recording import retire_grants
from wsdb_history.grants.spans import Horizon, Span
from wsdb_history.lookups.answers import look_up
from wsdb_history.lookups.questions import GrantQuestion
from wsdb_history.lookups.timeline import timeline_of
from wsdb_registry.directory import StoredDirectory
from wsdb_runtime.messaging.events import seal, unseal
from wsdb_runtime.messaging.topics import GRANT_LOG

START_S = int(datetime(2027, 3, 1, tzinfo=UTC).timestamp())
HERE = 39.5, -100.5
HOUR_S, DAY_S = 3600, 86_400


def moment(time_s):
    return datetime.fromtimestamp(time_s, UTC)


def event(topic, key, message, after_s=0):
    return unseal(topic, seal(topic, key, message, moment(START_S + after_s)))


def packed(powers_dbm):
    """As history.proto describes `channel_powers`."""
    return bytes(b for c, dbm in sorted(powers_dbm.items()) for b in (c, 5 * dbm, 5 * dbm))


def poll(serial, after_s, powers_dbm, place=HERE, later=(), account="fleet", version=1, **more):
    """`later` has the rest of its schedule, as pairs of a time and its powers."""
    usual = {"device_class": "fixed", "is_fixed": True, "agl_m": 30, "fcc_id": "WS1"}
    grant = Grant(
        serial=serial,
        account=account,
        site={"lat": place[0], "lon": place[1]},
        data_version=version,
        powers_dbm=powers_dbm,
        **usual | more,
    )
    return LoggedGrant(
        key=f"{account}/WS1/{serial}",
        time_s=START_S + after_s,
        grant=grant.SerializeToString(),
        channel_powers=packed(powers_dbm),
        later_periods=[{"start_s": START_S + s, "channel_powers": packed(p)} for s, p in later],
    )


class Replica:
    def __init__(self, name="replica", started_after_s=0):
        self.head, self.made = {"replica": name, "started_at_s": START_S + started_after_s}, 0

    def log(self, *polls):
        for each in polls:
            each.number, self.made = self.made, self.made + 1
        message = GrantLog(**self.head, grants=polls)
        return event(GRANT_LOG, self.head["replica"], message, polls[-1].time_s - START_S)

    def checkpoint(self, after_s, is_last=False):
        message = GrantLog(**self.head, grants_made=self.made, is_last=is_last)
        return event(GRANT_LOG, self.head["replica"], message, after_s)


class History:
    """Times are seconds after START_S. The clock stands at `now_s`."""

    def __init__(self, installation):
        self.installation, self.now_s, self.replica = installation, DAY_S, Replica()
        self.store, self.rules = installation.store("history"), installation.rules
        self.directory = StoredDirectory(installation.store("registry"), self.rules)
        self.handlers = GrantHandlers(
            self.store, self.rules, installation.new_bus(), self.clock, installation.settings
        )

    def clock(self):
        return moment(START_S + self.now_s)

    @property
    def horizon(self):
        return Horizon.at(self.clock(), self.installation.settings)

    def receive(self, *events):
        asyncio.run(self.handlers.on_grant_logs(events))

    def record(self, *polls):
        self.receive(self.replica.log(*polls))

    def retire_grants(self):
        retire_grants(self.store, START_S + self.now_s - self.rules.recheck.schedule_s)

    def apply(self, record, *events):
        with self.store.write() as connection:
            record(connection, events)

    def span(self, from_s=0, to_s=None):
        return Span(START_S + from_s, START_S + (self.now_s if to_s is None else to_s))

    def look_up(self, *question, **more):
        return self.findings(*question, **more).grants

    def findings(self, channel=21, radius_km=50, span=(), place=HERE, caller=ADMIN):
        question = GrantQuestion(Position(*place), radius_km, channel, self.span(*span))
        with self.store.read() as connection:
            return look_up(connection, self.directory, self.rules, self.horizon, caller, question)

    def gaps(self, *span):
        with self.store.read() as connection:
            found = gaps_within(connection, self.horizon, self.span(*span))
        return [(*times_of(each), each.reason) for each in found]

    def timeline(self, serial):
        names = {"fcc_id": "WS1", "serial": serial}
        with self.store.read() as connection:
            return timeline_of(connection, self.rules, self.horizon, names, self.span())


def times_of(found):
    return tuple(int(each.timestamp()) - START_S for each in (found.start, found.end))
