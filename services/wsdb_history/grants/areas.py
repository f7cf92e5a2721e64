"""Where each protected entity can limit a device, and which data version last changed it."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import sqlalchemy as sa
from numpy.typing import NDArray

from wsdb_events.v1.protection_pb2 import ChangeFeed, ProtectedEntity, ProtectionChange, ZoneKind
from wsdb_geo.earth import Floats, cartesian_km
from wsdb_history.grants.cells import EVERYWHERE_KM, distances_km
from wsdb_history.tables import protected_areas as areas
from wsdb_rules.incumbents import Protection
from wsdb_rules.ruleset import RuleSet
from wsdb_rules.separation import reach_km
from wsdb_runtime.storage.store import upsert

ROUNDING_KM = 0.01
CIRCLES_AT_ONCE = 500

_NATIONWIDE = {"circles": np.array([0, 0, EVERYWHERE_KM]).astype("<f8").tobytes()}
_AFTER_ALL_VERSIONS = 2**31
_UNSEARCHED = {"data_version": None, "searched_at": None}


class ChangedAreas(NamedTuple):
    """Circles within which a grant may have changed, if it is older than the circle's version."""

    centres_km: Floats
    radii_km: Floats
    versions: NDArray[np.int64]

    def only(self, numbers: NDArray[np.intp] | slice) -> "ChangedAreas":
        return ChangedAreas(
            self.centres_km[numbers], self.radii_km[numbers], self.versions[numbers]
        )

    def reached(self, grants: Sequence[Sequence[float]]) -> list[int]:
        """Takes each grant's lat, lon, radius_km and version. Returns the numbers of those hit."""
        lats, lons, radii_km, versions = np.array(grants, float).reshape(-1, 4).T
        places_km, is_hit = cartesian_km(lats, lons), np.zeros(len(grants), bool)
        for start in range(0, len(self.versions), CIRCLES_AT_ONCE):
            some, left = self.only(slice(start, start + CIRCLES_AT_ONCE)), np.flatnonzero(~is_hit)
            gaps_km = distances_km(places_km[left], some.centres_km) - some.radii_km
            is_near = gaps_km <= radii_km[left, None] + ROUNDING_KM
            is_hit[left] = (is_near & (versions[left, None] < some.versions)).any(axis=1)
        return np.flatnonzero(is_hit).tolist()


def reaches_by_kind_km(rules: RuleSet) -> dict[int, float]:
    """Returns how far beyond its edge each kind of zone can limit an ordinary device."""
    return {
        number: reach_km(rules, Protection[name.removeprefix("ZONE_KIND_")])
        for name, number in ZoneKind.items()
        if number
    }


def record_changes(
    connection: sa.Connection, reaches_km: dict[int, float], changes: Iterable[ProtectionChange]
) -> None:
    """Notes what changed. A removal lowers no grant, unless it is of a boundary or a band."""
    latest = {each.removed_entity_id or each.entity.id: each for each in changes}
    if removed := [name for name, each in latest.items() if each.removed_entity_id]:
        is_removed = areas.c.entity_id.in_(removed)
        connection.execute(areas.delete().where(is_removed, ~areas.c.is_nationwide))
        connection.execute(areas.update().where(is_removed).values(_UNSEARCHED))
    written = (each.entity for each in latest.values() if each.HasField("entity"))
    upsert(connection, areas, list(map(partial(_row, reaches_km), written)))


def close_version(connection: sa.Connection, number: int) -> None:
    """Gives this version's number to the changes that have arrived since the last one."""
    connection.execute(areas.update().filter_by(data_version=None).values(data_version=number))


def changed_after(connection: sa.Connection, version: int) -> ChangedAreas:
    return _where(connection, areas.c.data_version > version)


def of_coming_change(
    connection: sa.Connection, reaches_km: dict[int, float], change: ChangeFeed
) -> ChangedAreas:
    """Returns the areas that `record_changes` would note, as newer than every grant."""
    circles = [_row(reaches_km, each.entity)["circles"] for each in change.entities]
    if change.removed_ids:
        nationwide = connection.scalars(sa.select(areas.c.entity_id).where(areas.c.is_nationwide))
        circles += [_NATIONWIDE["circles"]] * bool({*nationwide} & {*change.removed_ids})
    return _areas_of([(each, _AFTER_ALL_VERSIONS) for each in circles])


def unsearched(connection: sa.Connection) -> ChangedAreas:
    return _where(connection, areas.c.searched_at.is_(None))


def searched_since(connection: sa.Connection, time: datetime) -> ChangedAreas:
    return _where(connection, areas.c.searched_at >= time)


def mark_searched(connection: sa.Connection, version: int, now: datetime) -> None:
    # The sum keeps the planner off the index of versions, which would visit every entity.
    is_due = areas.c.searched_at.is_(None), areas.c.data_version + 0 <= version
    connection.execute(areas.update().where(*is_due).values(searched_at=now))


def _where(connection: sa.Connection, condition: sa.ColumnElement[bool]) -> ChangedAreas:
    found = connection.execute(sa.select(areas.c.circles, areas.c.data_version).where(condition))
    return _areas_of([(circles, version) for circles, version in found if version is not None])


def _areas_of(rows: Sequence[tuple[bytes, int]]) -> ChangedAreas:
    """Takes the packed circles of each entity, with its version."""
    circles = np.frombuffer(b"".join(packed for packed, _ in rows), "<f8").reshape(-1, 3)
    counts = [len(packed) // (3 * circles.itemsize) for packed, _ in rows]
    versions = np.repeat(np.array([version for _, version in rows], np.int64), counts)
    return ChangedAreas(cartesian_km(circles[:, 0], circles[:, 1]), circles[:, 2], versions)


def _row(reaches_km: dict[int, float], entity: ProtectedEntity) -> dict[str, Any]:
    circles = [
        (
            zone.centre.lat,
            zone.centre.lon,
            zone.radius_km + reaches_km.get(zone.kind, EVERYWHERE_KM),
        )
        for zone in entity.zones
    ]
    is_nationwide = entity.WhichOneof("record") in ("boundary", "opened_band")
    return {
        "entity_id": entity.id,
        "is_nationwide": is_nationwide,
        **(_NATIONWIDE if is_nationwide else {"circles": np.array(circles, "<f8").tobytes()}),
        **_UNSEARCHED,
    }
