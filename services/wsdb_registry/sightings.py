"""Notes who has polled, as the history reports it, for 15.715(o) and the certified list."""

from collections.abc import Sequence
from datetime import UTC, datetime

from wsdb_directory.search import search_text
from wsdb_events.v1.history_pb2 import Sightings
from wsdb_registry.certified.classes import flag_sightings
from wsdb_runtime.clock import CLOCK_TOLERANCE, Clock
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.storage.store import Store, execute_with_rows, time_text

SIGHTINGS_AT_ONCE = 200  # so that no other writer waits long

# A time in the future came from a clock that had leapt, and any sighting replaces it.
_MARK_REGISTERED = """
    UPDATE devices SET last_seen_at = {time} FROM ({{rows}}) AS seen
    WHERE fcc_id = seen.column1 AND serial = seen.column2 AND account = seen.column3
    AND (last_seen_at IS NULL OR last_seen_at < {time} OR last_seen_at > '{future}')
"""
_MARK_UNREGISTERED = """
    INSERT INTO unregistered_devices AS old
    (fcc_id, serial, account, last_seen_at, device_class, withheld, lat, lon, search_text) {{rows}}
    ON CONFLICT (fcc_id, serial, account) DO UPDATE SET last_seen_at = excluded.last_seen_at,
    device_class = excluded.device_class, lat = excluded.lat, lon = excluded.lon
    WHERE excluded.last_seen_at >= old.last_seen_at OR old.last_seen_at > '{future}'
"""


def record_sightings(store: Store, clock: Clock, events: Sequence[Event[Sightings]]) -> None:
    in_order = sorted(
        (e for each in events for e in each.message.sightings), key=lambda e: e.time_s
    )
    time = "seen.column4" if store.is_sqlite else "CAST(seen.column4 AS timestamp)"
    future = time_text(clock() + CLOCK_TOLERANCE)
    for start in range(0, len(in_order), SIGHTINGS_AT_ONCE):
        some, every, unregistered = in_order[start : start + SIGHTINGS_AT_ONCE], [], []
        for device, each in {(e.fcc_id, e.serial, e.account): e for e in some}.items():
            every.append(row := (*device, time_text(datetime.fromtimestamp(each.time_s, UTC))))
            if not each.is_fixed:  # a fixed device is not answered unless it has registered
                text = search_text(each.fcc_id, each.serial)
                unregistered.append((*row, each.device_class, "", each.lat, each.lon, text))
        with store.write() as connection:
            execute_with_rows(connection, _MARK_REGISTERED.format(time=time, future=future), every)
            execute_with_rows(connection, _MARK_UNREGISTERED.format(future=future), unregistered)
            flag_sightings(connection, some)
