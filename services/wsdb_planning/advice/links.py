"""Predicts one link: its profile, its loss, and its margin each way."""

from typing import NamedTuple

import msgspec
import numpy as np

from wsdb_geo.earth import Floats, bearing_and_distance
from wsdb_geo.terrain.provenance import Provenance, TileUsed, path_provenance
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_planning.advice.context import Advice, AdviceContext
from wsdb_planning.advice.noise import left_out_warnings
from wsdb_planning.advice.reception import (
    by_channel,
    noise_dbm,
    radiated_dbm,
    reception,
)
from wsdb_planning.advice.sites import Antenna, Site, check_within_reach
from wsdb_planning.answers.noise_answer import ChannelNoise
from wsdb_propagation import (
    PathGeometry,
    PropagationMode,
    model_warnings,
    path_geometries,
    path_loss,
)
from wsdb_propagation.clearance import clearance_of
from wsdb_propagation.profiles import SHORTEST_PATH_KM, posts_between, whole_profiles
from wsdb_protection.coverage import NotServedError
from wsdb_rules.channels import centre_mhz
from wsdb_runtime.errors import InvalidInputError

OUT_OF_RANGE = "the model is less sure here, because"


class LinkProfile(msgspec.Struct, frozen=True):
    """Describes the ground along a link. Each list has a value for each post, from start to end."""

    step_m: float
    ground_m: list[float]
    """The ground's height above sea level."""
    sight_m: list[float]
    """The line of sight, above sea level. It sags by as much as the earth bulges."""
    fresnel_m: list[float]
    """The radius of the first Fresnel zone."""


class LinkEnd(msgspec.Struct, frozen=True):
    lat: float
    lon: float
    height_m: float
    gain_dbi: float
    max_eirp_dbm: float | None
    """The power that is lawful here for a fixed device. It is null if the channel is closed."""
    limited_by: str
    noise: ChannelNoise


class LinkDirection(msgspec.Struct, frozen=True):
    eirp_dbm: float
    """The lawful EIRP, or less where the antenna has too little gain to reach it."""
    signal_dbm: float
    noise_dbm: float
    snr_db: float
    margin_db: float
    """The signal's margin over the sensitivity, once outside noise has raised that."""


class LinkAnswer(Advice, frozen=True):
    distance_km: float
    bearing_deg: float
    channel: int
    mhz: float
    loss_db: float
    """The median path loss, between isotropic antennas."""
    free_space_db: float
    mode: PropagationMode
    fresnel_clearance: float
    """The least clearance, in radii of the first zone. Below 0 the ground blocks the view."""
    tightest_km: float
    """The distance from the start to the place of least clearance."""
    start: LinkEnd
    end: LinkEnd
    sensitivity_dbm: float
    forward: LinkDirection | None
    """The link from the start to the end. It is null if the start may not transmit."""
    reverse: LinkDirection | None
    profile: LinkProfile
    terrain: tuple[TileUsed, ...]


class TracedPath(NamedTuple):
    ground_m: Floats
    geometry: PathGeometry
    provenance: Provenance


def trace(terrain: Terrain, start: Antenna, end: Antenna) -> TracedPath:
    posts = posts_between(start.position, end.position)
    profiles = whole_profiles(terrain, posts)
    (geometry,) = path_geometries(profiles, start.height_m, end.height_m)
    provenance = path_provenance(terrain, posts.lats, posts.lons)
    return TracedPath(profiles.ground_m[0], geometry, provenance)


def path_warnings(path: TracedPath, start_name: str, end_name: str) -> list[str]:
    doubts = model_warnings(path.geometry, (start_name, end_name))
    return [*(f"{OUT_OF_RANGE} {each}" for each in doubts), *path.provenance.warnings]


async def link_answer(
    context: AdviceContext, start: Site, end: Site, channel: int, sensitivity_dbm: float
) -> LinkAnswer:
    bearing_deg, km = bearing_and_distance(start.antenna.position, end.antenna.position)
    check_within_reach(start, end)
    if km < SHORTEST_PATH_KM:
        message = f"the two ends are under {1000 * SHORTEST_PATH_KM:g} m apart"
        raise InvalidInputError("bad-position", message)
    path = await context.runner.run(trace, start.antenna, end.antenna)
    loss = path_loss(path.geometry, mhz := centre_mhz(channel))
    clearance = clearance_of(path.geometry, path.ground_m, mhz)

    noises = [await context.noise(site.antenna, [channel]) for site in (start, end)]
    near, far = (
        _described(context, site, noise.channels[channel])
        for site, noise in zip((start, end), noises, strict=True)
    )

    def direction(sender: LinkEnd, receiver: LinkEnd) -> LinkDirection | None:
        if sender.max_eirp_dbm is None:
            return None
        eirp_dbm = radiated_dbm(context.evaluator.rules, sender.max_eirp_dbm, sender.gain_dbi)
        received = reception(
            by_channel({channel: eirp_dbm - loss.loss_db + receiver.gain_dbi}),
            noise_dbm({channel: receiver.noise}, receiver.gain_dbi),
            sensitivity_dbm,
        )
        return LinkDirection(eirp_dbm, *(round(each.item(channel), 1) for each in received))

    heights_m = np.round([path.ground_m, clearance.sight_m, clearance.fresnel_m], 1).tolist()
    return LinkAnswer(
        distance_km=round(km, 3),
        bearing_deg=round(bearing_deg % 360, 1),
        channel=channel,
        mhz=mhz,
        loss_db=round(loss.loss_db, 2),
        free_space_db=round(loss.free_space_db, 2),
        mode=loss.mode,
        fresnel_clearance=round(clearance.share, 2),
        tightest_km=round(clearance.away_m.item(clearance.tightest) / 1000, 3),
        start=near,
        end=far,
        sensitivity_dbm=sensitivity_dbm,
        forward=direction(near, far),
        reverse=direction(far, near),
        profile=LinkProfile(round(clearance.away_m.item(1), 4), *heights_m),
        terrain=path.provenance.tiles,
        **context.basis(
            *path_warnings(path, start.name, end.name),
            *left_out_warnings([each for noise in noises for each in noise.left_out]),
        ),
    )


def _described(context: AdviceContext, site: Site, noise: ChannelNoise) -> LinkEnd:
    """Describes one end of a link. An end abroad is closed, not refused: the path has a loss."""
    try:
        dbm = context.lawful_dbm(context.powers(site)).get(noise.channel)
        limit = context.limits(site).get(noise.channel)
        reason = f"{limit.reason} ({limit.rule})" if limit else "the channel is not open to devices"
    except NotServedError as refusal:
        dbm, reason = None, str(refusal)
    position, height_m = site.antenna
    return LinkEnd(*position, height_m, site.gain_dbi, dbm, reason, noise)
