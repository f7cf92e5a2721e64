"""Predicts, for a broadcaster, a planned site's signal at the nearest part of its contour."""

import msgspec

from wsdb_geo.earth import Position, distance_km
from wsdb_geo.shapes.shape import Shape
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_planning.advice.context import Advice, AdviceContext
from wsdb_planning.advice.noise import LeftOut, arrivals_at
from wsdb_planning.advice.paths import path_warnings, trace
from wsdb_planning.advice.sites import LONGEST_PATH_KM, Antenna
from wsdb_propagation import model_warnings
from wsdb_propagation.decibels import field_strength_dbu
from wsdb_protection.coverage import NotServedError
from wsdb_protection.transmitters import Transmitter
from wsdb_rules.channels import adjacent_channels, centre_mhz
from wsdb_rules.incumbents import Relation
from wsdb_runtime.errors import InvalidInputError, NotFoundError, shown

VIEWER_ANTENNA_M = 10
# The ratios that the FCC assumed a digital TV needs when it set the separations.
NEEDED_RATIO_DB = {Relation.CO_CHANNEL: 23, Relation.ADJACENT: -33}


class ContourPoint(msgspec.Struct, frozen=True):
    lat: float
    lon: float
    distance_km: float
    """This is the distance from the planned site."""


class ContourSignalAnswer(Advice, frozen=True):
    """Compares a site's field with a station's at its contour: medians, 10 m above the ground."""

    callsign: str
    station_channel: int
    channel: int
    relation: Relation
    nearest: ContourPoint
    site_dbu: float
    station_dbu: float
    ratio_db: float
    """The station's field over the site's. A viewer's own antenna would add to it."""
    needed_ratio_db: int


async def contour_signal_answer(
    context: AdviceContext,
    antenna: Antenna,
    channel: int,
    eirp_dbm: float,
    callsign: str,
    station_channel: int,
) -> ContourSignalAnswer:
    if channel not in (station_channel, *adjacent_channels(station_channel)):
        message = f"channel {channel} is neither the station's channel nor next to it"
        raise InvalidInputError("invalid-input", message)
    relation = Relation.CO_CHANNEL if channel == station_channel else Relation.ADJACENT
    transmitters = [
        each
        for each in context.snapshot.transmitters.all
        if each.channel == station_channel and each.callsign == callsign
    ]
    ids = {each.id for each in transmitters}
    if not (contours := [z.shape for z in context.snapshot.index.zones if z.owner.id in ids]):
        message = f"no station {shown(callsign)} is protected on channel {station_channel}"
        raise NotFoundError("no-such-station", message)
    nearest, site_dbu, station_dbu, warnings = await context.runner.run(
        _fields, antenna, channel, eirp_dbm, transmitters, contours
    )
    return ContourSignalAnswer(
        callsign=callsign,
        station_channel=station_channel,
        channel=channel,
        relation=relation,
        nearest=ContourPoint(
            round(nearest.lat, 5),
            round(nearest.lon, 5),
            round(distance_km(antenna.position, nearest), 2),
        ),
        site_dbu=round(site_dbu, 1),
        station_dbu=round(station_dbu, 1),
        ratio_db=round(station_dbu - site_dbu, 1),
        needed_ratio_db=NEEDED_RATIO_DB[relation],
        **context.basis(*warnings),
    )


def _fields(
    terrain: Terrain,
    antenna: Antenna,
    channel: int,
    eirp_dbm: float,
    transmitters: list[Transmitter],
    contours: list[Shape],
) -> tuple[Position, float, float, list[str]]:
    """Returns the contour's nearest point, the site's and station's dBu there, and warnings."""
    callsign, site = transmitters[0].callsign, antenna.position
    points = (each.nearest_edge_point(site) for each in contours)
    viewer = Antenna(min(points, key=lambda point: distance_km(site, point)), VIEWER_ANTENNA_M)
    if distance_km(site, viewer.position) > LONGEST_PATH_KM:
        message = f"the contour of {callsign} is over {LONGEST_PATH_KM} km from the site"
        raise InvalidInputError("too-far", message)
    traced, mhz = trace(terrain, antenna, viewer), centre_mhz(channel)
    site_dbu = field_strength_dbu(eirp_dbm - traced.path.loss_db(mhz), mhz)

    found = list(arrivals_at(terrain, viewer, transmitters))
    if not (arrivals := [each for each in found if not isinstance(each, LeftOut)]):
        if gap := next((each.gap for each in found if isinstance(each, LeftOut)), None):
            message = f"terrain data is missing on the path from {callsign}, at {gap}"
            raise NotServedError("no-terrain", message)
        raise NotServedError("no-emission", f"only a contour is on record for {callsign}")
    own = max(arrivals, key=lambda each: each.signal_dbm)
    station_dbu = field_strength_dbu(own.signal_dbm, centre_mhz(own.transmitter.channel))

    warnings = path_warnings(traced, "the site", "the contour")
    warnings += (
        f"the station's own signal is less sure, because {each}"
        for each in model_warnings(own.path, (callsign, "the contour"))
    )
    if any(each.contains(site) for each in contours):
        warnings.append("the site is inside the contour, so some viewers are nearer than its edge")
    return viewer.position, site_dbu, station_dbu, warnings
