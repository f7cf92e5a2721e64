"""Predicts one link: its profile, its loss, and its margin each way."""

import math

import msgspec
import numpy as np

from wsdb_geo.earth import bearing_and_distance
from wsdb_geo.terrain.provenance import TileUsed
from wsdb_planning.advice.context import Advice, AdviceContext, prediction_for
from wsdb_planning.advice.noise import left_out_warnings
from wsdb_planning.advice.paths import path_warnings, trace
from wsdb_planning.advice.reception import (
    by_channel,
    noise_dbm,
    reception,
    sent_dbm,
)
from wsdb_planning.advice.sites import Site, check_within_reach
from wsdb_planning.advice.verdicts import UNCALIBRATED, Verdict, chance_of, verdict_of
from wsdb_planning.answers.noise_answer import ChannelNoise
from wsdb_propagation import PropagationMode, Surroundings, path_loss
from wsdb_propagation.clearance import clearance_of
from wsdb_propagation.profiles import SHORTEST_PATH_KM
from wsdb_protection.coverage import NotServedError
from wsdb_rules.channels import centre_mhz
from wsdb_runtime.errors import InvalidInputError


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
    surroundings: Surroundings
    needs_notice: bool
    """Whether it is so high that broadcasters must first be given notice."""


class LinkDirection(msgspec.Struct, frozen=True):
    eirp_dbm: float
    """The lawful EIRP, or less where the radio or its antenna's gain cannot reach it."""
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
    clutter_db: float
    """The part of that loss which the two ends' surroundings add."""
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
    verdict: Verdict
    chance: float | None
    """The chance that the link works both ways, from 0 to 1. It is null on a closed channel."""
    profile: LinkProfile
    terrain: tuple[TileUsed, ...]


async def link_answer(
    context: AdviceContext,
    start: Site,
    end: Site,
    channel: int,
    sensitivity_dbm: float,
    correction_db: float | None = None,
    deviation_db: float | None = None,
) -> LinkAnswer:
    """Predicts a link. A survey's `correction_db` and `deviation_db` come from a network's plan."""
    bearing_deg, km = bearing_and_distance(start.antenna.position, end.antenna.position)
    check_within_reach(start, end)
    if km < SHORTEST_PATH_KM:
        message = f"the two ends are under {1000 * SHORTEST_PATH_KM:g} m apart"
        raise InvalidInputError("bad-position", message)
    traced = await context.runner.run(trace, start.antenna, end.antenna)
    bare = path_loss(traced.path.geometry, mhz := centre_mhz(channel))
    loss_db = traced.path.loss_db(mhz)
    clearance = clearance_of(traced.path.geometry, traced.ground_m, mhz)

    noises = [await context.noise(site.antenna, [channel]) for site in (start, end)]
    near, far = (
        _described(context, site, noise.channels[channel])
        for site, noise in zip((start, end), noises, strict=True)
    )

    def direction(
        sender: Site, lawful_dbm: float | None, receiver: Site, tv: ChannelNoise
    ) -> LinkDirection | None:
        if lawful_dbm is None:
            return None
        eirp_dbm = sent_dbm(context.evaluator.rules, sender, lawful_dbm)
        received = reception(
            by_channel({channel: eirp_dbm - loss_db + receiver.gain_dbi + (correction_db or 0)}),
            noise_dbm({channel: tv}, receiver.gain_dbi)
            if receiver.noise_dbm is None
            else by_channel({channel: receiver.noise_dbm}),
            sensitivity_dbm,
        )
        return LinkDirection(eirp_dbm, *(round(each.item(channel), 1) for each in received))

    forward = direction(start, near.max_eirp_dbm, end, far.noise)
    reverse = direction(end, far.max_eirp_dbm, start, near.noise)
    margin_db = min(forward.margin_db, reverse.margin_db) if forward and reverse else None
    heights_m = np.round([traced.ground_m, clearance.sight_m, clearance.fresnel_m], 1).tolist()
    return LinkAnswer(
        distance_km=round(km, 3),
        bearing_deg=round(bearing_deg % 360, 1),
        channel=channel,
        mhz=mhz,
        loss_db=round(loss_db, 2),
        clutter_db=round(loss_db - bare.loss_db, 2),
        free_space_db=round(bare.free_space_db, 2),
        mode=bare.mode,
        fresnel_clearance=round(clearance.share, 2),
        tightest_km=round(clearance.away_m.item(clearance.tightest) / 1000, 3),
        start=near,
        end=far,
        sensitivity_dbm=sensitivity_dbm,
        forward=forward,
        reverse=reverse,
        verdict=verdict_of(margin_db),
        chance=chance_of(margin_db, deviation_db or math.hypot(*traced.path.variability())),
        prediction=prediction_for([start, end]),
        profile=LinkProfile(round(clearance.away_m.item(1), 4), *heights_m),
        terrain=traced.provenance.tiles,
        **context.basis(
            *[UNCALIBRATED] * (correction_db is None),
            *path_warnings(traced, start.name, end.name),
            *left_out_warnings([each for noise in noises for each in noise.left_out]),
        ),
    )


def _described(context: AdviceContext, site: Site, noise: ChannelNoise) -> LinkEnd:
    """Describes one end of a link. An end abroad is closed, not refused: the path has a loss."""
    try:
        powers = context.powers(site)
        dbm, needs_notice = context.lawful_dbm(powers).get(noise.channel), powers.needs_notice
        limit = context.limits(site).get(noise.channel)
        reason = f"{limit.reason} ({limit.rule})" if limit else "the channel is not open to devices"
    except NotServedError as refusal:
        dbm, needs_notice, reason = None, False, str(refusal)
    position, height_m, surroundings = site.antenna
    return LinkEnd(
        *position, height_m, site.gain_dbi, dbm, reason, noise, surroundings, needs_notice
    )
