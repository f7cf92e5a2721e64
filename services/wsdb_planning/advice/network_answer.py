"""The plan of a network, as it is answered. A `site` is an index into `sites`."""

from enum import StrEnum

import msgspec

from wsdb_geo.terrain.provenance import TileUsed
from wsdb_planning.advice.context import Advice
from wsdb_planning.advice.verdicts import Verdict
from wsdb_planning.answers.noise_answer import StationSignal
from wsdb_propagation import Surroundings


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
    """The bearing from this site to its tower, which is where its antenna points."""
    is_line_of_sight: bool | None
    warnings: list[str]
    """The warnings about this site's path to its tower."""
    is_tower: bool
    tower: int
    """The site of the tower that serves it. For a tower, that is itself."""
    surroundings: Surroundings
    max_eirp_dbm: float | None
    """The most that its radio can send, as it was given."""
    noise_dbm: float | None
    """The noise that was measured here, as it was given."""


class CustomerLink(msgspec.Struct, frozen=True):
    """Describes one customer's link on one channel. A level that needs a closed channel is null."""

    site: int
    max_eirp_dbm: float | None
    """The power that is lawful at the customer."""
    loss_db: float
    down_snr_db: float | None
    """The signal over noise at the customer, from the tower."""
    up_snr_db: float | None
    margin_db: float | None
    """The margin in the worse direction. A link should work if this is 10 dB or more."""
    verdict: Verdict
    chance: float | None
    """The chance that the link works, from 0 to 1."""
    deviation_db: float
    """The standard deviation of the margin's error, which the chance rests on."""
    eirp_dbm: float | None
    """The power that the customer sends at."""
    clutter_db: float
    """The part of the loss that the surroundings add."""
    correction_db: float
    """What the survey adds to the signal, each way."""
    down_noise_dbm: float
    up_noise_dbm: float


class ObstacleKind(StrEnum):
    CLOSED = "closed"
    WEAK = "weak"
    MARGINAL = "marginal"


class MastTrial(msgspec.Struct, frozen=True):
    """A taller antenna that was tried for a link. The levels are null if it closes the channel."""

    height_m: float
    max_eirp_dbm: float | None
    margin_db: float | None


class NetworkObstacle(msgspec.Struct, frozen=True):
    """A site at which a channel is closed, or whose link on it is weak or marginal."""

    site: int
    name: str
    kind: ObstacleKind
    reason: str
    cure_height_m: float | None
    """An antenna height at that site which removes this obstacle, or null if none was found."""
    cure_eirp_dbm: float | None
    """The power that is lawful at that height. A low antenna may open a channel only at 40 mW."""
    tried: list[MastTrial] = []
    """The masts that were tried for a link, lowest first."""
    remedies: list[str] = []
    """What else would help a link that no mast is known to cure."""


class NetworkChannel(msgspec.Struct, frozen=True):
    channel: int
    start_hz: int
    stop_hz: int
    is_common: bool
    """Whether the channel is lawful at every site."""
    closed_sites: int
    weak_links: int
    marginal_links: int
    good_links: int
    tower_eirp_dbm: float | None
    """The power that is lawful at the tower."""
    worst_snr_db: float | None
    """The least signal over noise, either way, of any link on which it is lawful."""
    worst_margin_db: float | None
    worst_site: int | None
    strongest_station: StationSignal | None
    """The TV station that adds most noise where that least signal is received."""
    links: list[CustomerLink]
    """Each customer's link, if the channel is planned, or is one tower's and nearly works."""
    obstacles: list[NetworkObstacle] = []
    """Obstacles are listed only if the channel nearly works. The counts above include them all."""
    summary: str = ""
    """The conclusion, if a tower were to use this channel."""


class ChannelRun(msgspec.Struct, frozen=True):
    """Contiguous channels that are all lawful at every site, each at its own power."""

    channels: list[int]
    start_hz: int
    stop_hz: int
    worst_snr_db: float | None
    worst_margin_db: float | None


class NetworkTower(msgspec.Struct, frozen=True):
    site: int
    channel: int | None
    """The channel that the plan gives it. It is null if none is open there."""
    customers: list[int]
    is_pinned: bool
    channels: list[NetworkChannel]
    """With several towers, each channel for these customers while the other towers keep theirs."""


class SurveyedSite(msgspec.Struct, frozen=True):
    site: int
    name: str
    measured_snr_db: float | None
    """This is null where the survey made no link."""
    predicted_snr_db: float
    corrected_snr_db: float
    """The prediction, with the correction that the sites which were not surveyed get."""
    disagrees: bool
    """Whether the measurement is 10 dB or more from that."""


class NetworkSurvey(msgspec.Struct, frozen=True):
    summary: str
    channel: int | None
    """The channel that it was measured on. If null, the figures are for the first tower's."""
    correction_db: float
    """What is added to signal over noise, on that channel. It is `signal_db` less `noise_db`."""
    signal_db: float
    """What is added to the signal, on every channel."""
    noise_db: float
    """How far the typical site's noise is above its prediction, on that channel alone."""
    scatter_db: float | None
    """The standard deviation of the sites about the correction. It needs two of them."""
    is_noise_measured: bool
    """If false, half of the correction is taken to be noise."""
    sites: list[SurveyedSite]


class NetworkAnswer(Advice, frozen=True):
    summary: str
    sites: list[NetworkSite]
    sensitivity_dbm: float
    channels: list[NetworkChannel]
    """The channels, best first: common ones by their worst link, then the rest by closed sites.

    With several towers, those in the plan come first, and each has the links planned on it.
    """
    runs: list[ChannelRun]
    """The runs of channels to bond: the best two of each width from 2 to 4 that do not overlap."""
    towers: list[NetworkTower]
    survey: NetworkSurvey | None
    terrain: list[TileUsed]

    def planned(self) -> dict[int, NetworkChannel]:
        """Returns each tower's channel, by its site. One that has none gets its first, closed."""
        rankings = ((tower, tower.channels or self.channels) for tower in self.towers)
        return {
            tower.site: next((each for each in own if each.channel == tower.channel), own[0])
            for tower, own in rankings
        }
