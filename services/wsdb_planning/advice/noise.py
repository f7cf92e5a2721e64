"""Predicts the signal that TV stations put into a channel at a site, which to a radio is noise."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from wsdb_events.v1.protection_pb2 import Emission
from wsdb_geo.earth import ELLIPSOID, Position
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_planning.advice.sites import Antenna
from wsdb_planning.answers.noise_answer import ChannelNoise, StationSignal
from wsdb_propagation import PathGeometry, Profiles, model_warnings, path_geometries, path_loss
from wsdb_propagation.decibels import eirp_of_erp_dbm, power_sum_dbm
from wsdb_propagation.profiles import first_gap, posts_from
from wsdb_protection.transmitters import Transmitter
from wsdb_rules.channels import adjacent_channels, centre_mhz
from wsdb_runtime.errors import listed

REACH_KM = 300
INTERVALS = 400  # on each path, so that its posts are at most 750 m apart
ADJACENT_REJECTION_DB = 40
LEAST_MAST_M = 10


class Arrival(NamedTuple):
    transmitter: Transmitter
    bearing_deg: float
    path: PathGeometry
    signal_dbm: float


class LeftOut(NamedTuple):
    """A station whose signal cannot be predicted."""

    callsign: str
    channel: int
    gap: Position | None
    """Where terrain is missing on its path, or None if its record lacks a power or a height."""


class SiteNoise(NamedTuple):
    channels: dict[int, ChannelNoise]
    left_out: list[LeftOut]


def with_neighbours(channels: Iterable[int]) -> set[int]:
    return {each for channel in channels for each in (channel, *adjacent_channels(channel))}


def noise_at(
    terrain: Terrain, antenna: Antenna, transmitters: Sequence[Transmitter], channels: Iterable[int]
) -> SiteNoise:
    # One station may have several records, such as its licence and a permit. Its strongest counts.
    strongest: dict[int, dict[str, Arrival]] = defaultdict(dict)
    left_out = []
    for each in arrivals_at(terrain, antenna, transmitters):
        if isinstance(each, LeftOut):
            left_out.append(each)
            continue
        on_channel, callsign = strongest[each.transmitter.channel], each.transmitter.callsign
        if each.signal_dbm >= on_channel.get(callsign, each).signal_dbm:
            on_channel[callsign] = each
    incomplete = with_neighbours(each.channel for each in left_out)

    def on(channel: int) -> ChannelNoise:
        own = list(strongest[channel].values())
        beside = [each for c in adjacent_channels(channel) for each in strongest[c].values()]
        heard = [(each.signal_dbm, each) for each in own]
        heard += [(each.signal_dbm - ADJACENT_REJECTION_DB, each) for each in beside]
        return ChannelNoise(
            channel,
            _total_dbm([dbm for dbm, _ in heard]),
            _total_dbm([each.signal_dbm for each in own]),
            _total_dbm([each.signal_dbm for each in beside]),
            _described(max(heard)[1]) if heard else None,
            channel not in incomplete,
        )

    return SiteNoise({channel: on(channel) for channel in channels}, left_out)


def arrivals_at(
    terrain: Terrain, antenna: Antenna, transmitters: Sequence[Transmitter]
) -> Iterator[Arrival | LeftOut]:
    """Yields the signal at an antenna from each transmitter within reach, or why it is left out."""
    if not transmitters:
        return
    # Many stations share a mast, and so the ground on the way to it.
    masts, mast_of = np.unique([each.site for each in transmitters], axis=0, return_inverse=True)
    here = np.broadcast_to(antenna.position, masts.shape)
    bearings_deg, back_deg, metres = ELLIPSOID.inv(*here.T[::-1], *masts.T[::-1])
    posts = posts_from(antenna.position, bearings_deg, metres / 1000, INTERVALS)
    ground_m = terrain.radials.elevations_m(posts.lats, posts.lons)
    if not math.isnan(own_ground_m := terrain.elevation_m(antenna.position)):
        ground_m[:, 0] = own_ground_m  # at the tiles' full resolution
    has_gap = np.isnan(ground_m.sum(axis=1))

    known = []
    for transmitter, mast in zip(transmitters, mast_of.tolist(), strict=True):
        if metres[mast] > 1000 * REACH_KM:
            continue
        if transmitter.emission and not has_gap[mast]:
            known.append((transmitter, Emission.FromString(transmitter.emission), mast))
        else:
            gap = first_gap(posts, ground_m, mast) if transmitter.emission else None
            yield LeftOut(transmitter.callsign, transmitter.channel, gap)
    rows = [mast for _, _, mast in known]
    paths = path_geometries(
        Profiles(ground_m[rows, ::-1], posts.step_m[rows]),
        [_height_m(emission, ground_m.item(mast, -1)) for _, emission, mast in known],
        antenna.height_m,
    )
    for (transmitter, emission, mast), path in zip(known, paths, strict=True):
        loss_db = path_loss(path, centre_mhz(transmitter.channel)).loss_db
        signal_dbm = _eirp_dbm(emission, back_deg.item(mast)) - loss_db
        yield Arrival(transmitter, bearings_deg.item(mast) % 360, path, signal_dbm)


def left_out_warnings(left_out: Collection[LeftOut]) -> list[str]:
    def names(stations: Iterable[LeftOut]) -> str:
        return listed(sorted({f"{each.callsign} (channel {each.channel})" for each in stations}))

    warnings = []
    if beyond := sorted(each for each in left_out if each.gap):
        warnings.append(
            f"the noise leaves out {names(beyond)}, for lack of terrain on the path,"
            f" as at {beyond[0].gap}"
        )
    if unknown := [each for each in left_out if not each.gap]:
        warnings.append(f"the noise leaves out {names(unknown)}: only a contour is on record")
    return warnings


def _height_m(emission: Emission, ground_m: float) -> float:
    """Returns the greater of a mast's two heights, since coarse terrain cuts off peaks."""
    above_terrain_m = emission.amsl_m - ground_m if emission.HasField("amsl_m") else 0
    return max(above_terrain_m, emission.agl_m, LEAST_MAST_M)


def _eirp_dbm(emission: Emission, bearing_deg: float) -> float:
    pattern = emission.pattern_quarter_db
    below_peak_db = pattern[round(bearing_deg) % 360] / 4 if pattern else 0
    return eirp_of_erp_dbm(emission.peak_erp_kw) - below_peak_db


def _total_dbm(levels_dbm: list[float]) -> float | None:
    return round(power_sum_dbm(levels_dbm), 1) if levels_dbm else None


def _described(arrival: Arrival) -> StationSignal:
    transmitter, bearing_deg, path, signal_dbm = arrival
    return StationSignal(
        transmitter.callsign,
        transmitter.channel,
        round(path.distance_m / 1000, 1),
        round(bearing_deg, 1),
        round(signal_dbm, 1),
        tuple(model_warnings(path, (transmitter.callsign, "the site"))),
    )
