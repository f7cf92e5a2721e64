"""A grant as the history receives it, from a replica's log."""

from collections.abc import Sequence
from typing import NamedTuple

from wsdb_events.channel_powers import pack_powers
from wsdb_events.v1.history_pb2 import GrantLog, LaterPeriod
from wsdb_events.v1.spectrum_pb2 import Grant
from wsdb_rules.channels import peak_dbm_by_channel
from wsdb_runtime.messaging.events import Event


class LoggedPoll(NamedTuple):
    id: str
    key: str
    """The device's account key, followed by a tab and a number for a later place in a batch."""
    time_s: int
    grant: Grant
    serialized_grant: bytes
    channel_powers: bytes
    later_periods: Sequence[LaterPeriod]
    microsecond: int = 0


def polls_in(log: GrantLog) -> list[LoggedPoll]:
    replica = log.replica
    return [
        LoggedPoll(
            f"{replica}/{each.number}",
            each.key,
            each.time_s,
            Grant.FromString(serialized := each.grant),
            serialized,
            each.channel_powers,
            each.later_periods,
            each.microsecond,
        )
        for each in log.grants
    ]


def poll_of(event: Event[Grant]) -> LoggedPoll:
    """Reads a grant that the first release left on `wsdb.grants`, when there was no log."""
    grant, envelope = event.message, event.envelope
    peak_dbm = peak_dbm_by_channel((r.start_hz, r.stop_hz, r.eirp_dbm) for r in grant.ranges)
    powers = pack_powers(grant.powers_dbm, {**grant.powers_dbm, **peak_dbm})
    grant.is_fixed |= grant.device_class == "fixed"
    time_s = envelope.time.seconds
    return LoggedPoll(envelope.id, event.key, time_s, grant, envelope.payload, powers, ())
