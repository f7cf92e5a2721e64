"""The antennas that advice is asked about."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from wsdb_engine import Query
from wsdb_geo.earth import Position, distance_km
from wsdb_propagation.clutter import Surroundings
from wsdb_protection.queries import GAIN_RANGE_DBI, checked_query, checked_range
from wsdb_rules.devices import DeviceClass
from wsdb_runtime.errors import InvalidInputError, shown

USUAL_GAIN_DBI = 12.0  # the least at which 15.709 lets a radio reach its highest EIRP
LONGEST_PATH_KM = 300
_RANGES = {
    "max_eirp_dbm": (-10, 60, "dBm"),
    "noise_dbm": (-130, -10, "dBm"),
    "measured_snr_db": (-30, 100, "dB"),
    "measured_dbm": (-130, 10, "dBm"),
}
_OTHER_NAMES = {"trees": "wooded", "forest": "wooded"}


class Antenna(NamedTuple):
    """Places one end of a path. The path's loss depends on nothing else there."""

    position: Position
    height_m: float
    """The antenna's height above the ground."""
    surroundings: Surroundings = Surroundings.OPEN


class Site(NamedTuple):
    """Describes a fixed device that advice is asked about."""

    name: str
    antenna: Antenna
    gain_dbi: float
    uncertainty_m: float
    max_eirp_dbm: float | None = None
    """The most that its radio can send, whatever the rules allow."""
    noise_dbm: float | None = None
    """The noise that was measured at its radio's input, in 6 MHz."""
    measured_snr_db: float | None = None
    """The signal over noise that a survey found here, from its tower."""
    measured_dbm: float | None = None
    """The signal of that measurement."""
    has_no_link: bool = False
    """A survey tried here, and made no link."""
    is_tower: bool = False
    channel: int | None = None
    """The channel that a tower is pinned to."""
    excluded_channels: tuple[int, ...] = ()

    @property
    def is_surveyed(self) -> bool:
        return self.measured_snr_db is not None or self.has_no_link

    @property
    def is_described(self) -> bool:
        """Says whether more is known of the place than its terrain."""
        is_cluttered = self.antenna.surroundings is not Surroundings.OPEN
        return is_cluttered or self.is_surveyed or self.noise_dbm is not None

    def query(self) -> Query:
        position, height_m, _ = self.antenna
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
    surroundings: Surroundings | None = None,
    **known: Any,
) -> Site:
    """Makes a site, or refuses it by name. `known` has any of Site's optional fields."""
    try:
        query = checked_query(lat, lon, DeviceClass.FIXED, height_m, uncertainty_m)
        checked_range("gain", gain_dbi, *GAIN_RANGE_DBI, "dBi")
        for field, limits in _RANGES.items():
            if known.get(field) is not None:
                checked_range(field, known[field], *limits)
    except InvalidInputError as error:
        raise refusal_at(name, error) from error
    antenna = Antenna(query.position, query.agl_m, surroundings or Surroundings.OPEN)
    site = Site(name, antenna, gain_dbi, query.uncertainty_m, **known)
    if site.has_no_link and site.measured_snr_db is not None:
        message = f"{name}: it has both a measured signal over noise and no link; give one"
        raise InvalidInputError("invalid-input", message)
    return site


def parse_surroundings(text: str) -> Surroundings:
    """Reads a class of surroundings, by its name or by P.2108's other word for it."""
    name = "-".join(text.lower().replace("_", " ").split())
    if (name := _OTHER_NAMES.get(name, name)) not in tuple(Surroundings):
        raise ValueError(f"{shown(text)} is not one of {', '.join(Surroundings)}")
    return Surroundings(name)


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


def names_by_place(are_towers: Sequence[bool]) -> list[str]:
    """Names a network's sites, for those that have no name: "Tower", "Customer 1" and so on."""
    names, counts = [], {True: 0, False: 0}
    for is_tower in marked_towers(are_towers):
        counts[is_tower] += 1
        names.append(f"{'Tower' if is_tower else 'Customer'} {counts[is_tower]}")
    return ["Tower" if name == "Tower 1" and counts[True] == 1 else name for name in names]


def marked_towers(are_towers: Sequence[bool]) -> list[bool]:
    """Says which sites are towers: those that are marked so, or else the first."""
    return list(are_towers) if any(are_towers) else [not n for n in range(len(are_towers))]
