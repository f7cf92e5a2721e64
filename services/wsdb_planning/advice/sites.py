"""The antennas that advice is asked about."""

from typing import NamedTuple

from wsdb_engine import Query
from wsdb_geo.earth import Position, distance_km
from wsdb_protection.queries import GAIN_RANGE_DBI, checked_query, checked_range
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.errors import InvalidInputError

USUAL_GAIN_DBI = 12.0  # the least at which 15.709 lets a radio reach its highest EIRP
LONGEST_PATH_KM = 300


class Antenna(NamedTuple):
    """Places one end of a path. The path's loss depends on nothing else there."""

    position: Position
    height_m: float
    """The antenna's height above the ground."""


class Site(NamedTuple):
    """Describes a fixed device that advice is asked about."""

    name: str
    antenna: Antenna
    gain_dbi: float
    uncertainty_m: float

    def query(self) -> Query:
        position, height_m = self.antenna
        return Query(position, DeviceClass.FIXED, height_m, self.uncertainty_m)

    def at_height(self, height_m: float) -> "Site":
        return self._replace(antenna=self.antenna._replace(height_m=height_m))


def checked_site(
    name: str,
    lat: float,
    lon: float,
    height_m: float | None,
    gain_dbi: float = USUAL_GAIN_DBI,
    uncertainty_m: float = 50.0,
) -> Site:
    try:
        query = checked_query(lat, lon, DeviceClass.FIXED, height_m, uncertainty_m)
        checked_range("gain", gain_dbi, *GAIN_RANGE_DBI, "dBi")
    except InvalidInputError as error:
        raise refusal_at(name, error) from error
    return Site(name, Antenna(query.position, query.agl_m), gain_dbi, query.uncertainty_m)


def check_within_reach(start: Site, end: Site) -> None:
    if (km := distance_km(start.antenna.position, end.antenna.position)) > LONGEST_PATH_KM:
        raise InvalidInputError(
            "too-far",
            f"{end.name} is {km:,.1f} km from {start.name}, and the limit is {LONGEST_PATH_KM} km."
            " Are their coordinates right?",
        )


def refusal_at(name: str, error: InvalidInputError) -> InvalidInputError:
    """Returns a copy of a refusal that names the site that it is for."""
    return InvalidInputError(error.cause, f"{name}: {error}")


def name_by_place(number: int) -> str:
    """Names an unnamed site by its place in the network's list: "Tower", "Customer 1" and so on."""
    return f"Customer {number}" if number else "Tower"
