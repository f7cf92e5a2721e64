"""What each device has said that it uses (PAWS `notifySpectrumUse`). A row is a change."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa

from wsdb_events.v1.spectrum_pb2 import SpectrumUse
from wsdb_history.grants.spans import Span
from wsdb_history.tables import spectrum_uses as uses
from wsdb_rules.channels import peak_dbm_by_channel
from wsdb_runtime.clock import CLOCK_TOLERANCE, system_clock
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.storage.store import upsert

KEYS_AT_ONCE = 500


class Use(NamedTuple):
    from_s: int
    to_s: int | None
    """When the device reported something else. It is None if the device has not."""
    last_report_s: int
    powers_dbm: dict[int, float]


def record_uses(connection: sa.Connection, events: Sequence[Event[SpectrumUse]]) -> None:
    query = sa.select(uses).where(uses.c.key.in_({each.key for each in events}))
    found = connection.execute(query.where(uses.c.to_s.is_(None))).mappings()
    latest = {row["key"]: dict(row) for row in found}
    changed: dict[tuple[str, int], dict[str, Any]] = {}
    future_s = (system_clock() + CLOCK_TOLERANCE).timestamp()
    for event in events:
        key, time_s = event.key, event.envelope.time.seconds
        ranges = ((each.start_hz, each.stop_hz, each.eirp_dbm) for each in event.message.ranges)
        powers = {str(channel): dbm for channel, dbm in peak_dbm_by_channel(ranges).items()}
        row = {"key": key, "from_s": time_s, "to_s": None, "last_report_s": time_s}
        row["powers_dbm"], last = powers, latest.get(key)
        if last and last["last_report_s"] > future_s >= time_s:  # from a clock that had leapt
            connection.execute(uses.delete().filter_by(key=key, from_s=last["from_s"]))
            changed.pop((key, last["from_s"]), None)
            last |= {"from_s": min(last["from_s"], time_s - 1), "last_report_s": time_s - 1}
        if last and time_s < last["last_report_s"]:
            if (key, time_s) not in changed and not _is_recorded(connection, key, time_s, powers):
                changed[key, time_s] = row | {"to_s": last["last_report_s"]}  # it came late
        elif last and powers == last["powers_dbm"]:
            last["last_report_s"] = time_s
            changed[key, last["from_s"]] = last
        else:
            if last:
                changed[key, last["from_s"]] = last | {"to_s": time_s}
            changed[key, time_s] = latest[key] = row
    upsert(connection, uses, list(changed.values()))


def uses_within(
    connection: sa.Connection, keys: Collection[str], span: Span
) -> dict[str, list[Use]]:
    """Returns, by account key, the reports that were in force in a span, oldest first."""
    query = sa.select(uses).where(uses.c.from_s <= span.to_s).order_by(uses.c.from_s)
    query = query.where(uses.c.to_s.is_(None) | (uses.c.to_s >= span.from_s))
    found, ordered = defaultdict(list), sorted(keys)
    for start in range(0, len(ordered), KEYS_AT_ONCE):
        some = query.where(uses.c.key.in_(ordered[start : start + KEYS_AT_ONCE]))
        for row in connection.execute(some):
            powers_dbm = {int(channel): dbm for channel, dbm in row.powers_dbm.items()}
            found[row.key].append(Use(row.from_s, row.to_s, row.last_report_s, powers_dbm))
    return dict(found)


def _is_recorded(
    connection: sa.Connection, key: str, time_s: int, powers: dict[str, float]
) -> bool:
    """Says whether a late report is known. Two cannot share a second, so one in it counts."""
    query = sa.select(uses).filter_by(key=key).where(uses.c.from_s <= time_s)
    then = connection.execute(query.order_by(uses.c.from_s.desc()).limit(1)).first()
    return then is not None and (then.from_s == time_s or then.powers_dbm == powers)
