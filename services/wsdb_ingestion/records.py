"""What files say, whatever their format."""

from dataclasses import dataclass, field
from enum import StrEnum

from shapely.geometry.base import BaseGeometry

from wsdb_geo.contours import AntennaPattern
from wsdb_geo.earth import Position


class Kind(StrEnum):
    """A file replaces the earlier records of its kind."""

    TV_STATION = "tv-station"
    RECEIVE_SITE = "receive-site"
    BAS_LINK = "bas-link"
    LAND_MOBILE = "land-mobile"
    BOUNDARY = "boundary"


@dataclass(frozen=True, slots=True)
class Station:
    callsign: str
    channel: int
    site: Position
    country: str
    service: str
    is_analog: bool
    facility_id: str = ""
    erp_kw: float | None = None
    agl_m: float | None = None
    haat_m: float | None = None
    amsl_m: float | None = None
    pattern: AntennaPattern = ()
    rotation_deg: float = 0.0


@dataclass(frozen=True, slots=True)
class Receiver:
    callsign: str
    channel: int
    """The one that it receives."""
    site: Position
    transmitter: Position
    received_callsign: str = ""


@dataclass(frozen=True, slots=True)
class LandMobileStation:
    callsign: str
    channel: int
    site: Position


@dataclass
class Records:
    """All that one import brings."""

    files: list[str] = field(default_factory=list)
    kinds: set[Kind] = field(default_factory=set)
    stations: list[Station] = field(default_factory=list)
    receive_sites: list[Receiver] = field(default_factory=list)
    bas_links: list[Receiver] = field(default_factory=list)
    land_mobile: list[LandMobileStation] = field(default_factory=list)
    boundaries: list[BaseGeometry] = field(default_factory=list)
