"""Where the registry's fixed devices stand, so that a registration on top of one is noticed."""

import math
from collections.abc import Iterable

import sqlalchemy as sa

from wsdb_events.v1.registry_pb2 import FixedDevice
from wsdb_geo.earth import MEAN_RADIUS_KM, Position
from wsdb_ingestion.tables import device_sites
from wsdb_runtime.messaging.topics import device_key
from wsdb_runtime.storage.store import upsert

_NORTH_DEG = device_sites.c.lat - sa.bindparam("lat")
_EAST_DEG = (device_sites.c.lon - sa.bindparam("lon")) * sa.bindparam("cos_lat")
# Over a kilometre or so, the earth is flat enough.
_NEARBY = sa.select(device_sites.c.device, device_sites.c.account).where(
    device_sites.c.lat.between(sa.bindparam("south"), sa.bindparam("north")),
    sa.bindparam("square_deg") >= _NORTH_DEG * _NORTH_DEG + _EAST_DEG * _EAST_DEG,
    device_sites.c.account != sa.bindparam("account"),
)


def record_device_sites(connection: sa.Connection, devices: Iterable[FixedDevice]) -> None:
    latest = {device_key(each.fcc_id, each.serial): each for each in devices}
    if removed := [key for key, each in latest.items() if each.is_removed]:
        connection.execute(device_sites.delete().where(device_sites.c.device.in_(removed)))
    rows = [
        {"device": key, "account": each.account, "lat": each.site.lat, "lon": each.site.lon}
        for key, each in latest.items()
        if not each.is_removed
    ]
    upsert(connection, device_sites, rows)


def other_accounts_devices(
    connection: sa.Connection, account: str, sites: Iterable[Position], within_km: float, most: int
) -> dict[str, str]:
    """Finds up to `most` devices near any of the sites. Returns each one's account, by its key."""
    reach_deg, query = math.degrees(within_km / MEAN_RADIUS_KM), _NEARBY.limit(most)
    found: dict[str, str] = {}
    for lat, lon in sites:
        place = {"lat": lat, "lon": lon, "cos_lat": math.cos(math.radians(lat))}
        reach = {"south": lat - reach_deg, "north": lat + reach_deg, "square_deg": reach_deg**2}
        for row in connection.execute(query, {**place, **reach, "account": account}).all():
            found[row.device] = row.account
            if len(found) == most:
                return found
    return found
