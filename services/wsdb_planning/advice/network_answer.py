"""The plan of a network, as it is answered. A `site` is an index into `sites`; 0 is the tower."""

from enum import StrEnum

import msgspec

from wsdb_geo.terrain.provenance import TileUsed
from wsdb_planning.advice.context import Advice
from wsdb_planning.answers.noise_answer import StationSignal


class NetworkSite(msgspec.Struct, frozen=True):
    name: str
    lat: float
    lon: float
    height_m: float
    gain_dbi: float
    haat_m: float
    needs_notice: bool
    distance_km: float
    bearing_deg: float | None
    """The bearing from this site to the tower, which is where its antenna points."""
    is_line_of_sight: bool | None
    warnings: list[str]
    """The warnings about this site's path to the tower."""


class CustomerLink(msgspec.Struct, frozen=True):
    """Describes one customer's link on one channel. A level that needs a closed channel is null."""

    site: int
    max_eirp_dbm: float | None
    loss_db: float
    down_snr_db: float | None
    """The signal over noise at the customer, from the tower."""
    up_snr_db: float | None
    margin_db: float | None
    """The margin in the worse direction. The link is predicted to work if this is 0 or more."""


class ObstacleKind(StrEnum):
    CLOSED = "closed"
    WEAK = "weak"


class NetworkObstacle(msgspec.Struct, frozen=True):
    """A site at which a channel is closed, or whose link on it is too weak."""

    site: int
    name: str
    kind: ObstacleKind
    reason: str
    cure_height_m: float | None
    """An antenna height at that site which removes this obstacle, or null if none was found."""
    cure_eirp_dbm: float | None
    """The power that is lawful at that height. A low antenna may open a channel only at 40 mW."""


class NetworkChannel(msgspec.Struct, frozen=True):
    channel: int
    start_hz: int
    stop_hz: int
    is_common: bool
    """Whether the channel is lawful at every site."""
    closed_sites: int
    weak_links: int
    tower_eirp_dbm: float | None
    """The power that is lawful at the tower."""
    worst_snr_db: float | None
    """The least signal over noise, either way, of any link on which it is lawful."""
    worst_margin_db: float | None
    worst_site: int | None
    strongest_station: StationSignal | None
    """The TV station that adds most noise where that least signal is received."""
    obstacles: list[NetworkObstacle]
    """Obstacles are listed only if the channel nearly works. The counts above include them all."""
    links: list[CustomerLink]
    """Each customer's link, if the channel is open at the tower and closed at few other sites."""


class ChannelRun(msgspec.Struct, frozen=True):
    """Contiguous channels that are all lawful at every site, each at its own power."""

    channels: list[int]
    start_hz: int
    stop_hz: int
    worst_snr_db: float | None
    worst_margin_db: float | None


class NetworkAnswer(Advice, frozen=True):
    summary: str
    sites: list[NetworkSite]
    sensitivity_dbm: float
    channels: list[NetworkChannel]
    """The channels, best first: common ones by their worst link, then the rest by closed sites."""
    runs: list[ChannelRun]
    """The runs of channels to bond: the best two of each width from 2 to 4 that do not overlap."""
    terrain: list[TileUsed]
