"""Predicts a tower's coverage on one channel, as areas of equal margin."""

import math
from typing import Any, Literal

import msgspec
import numpy as np
import shapely
from rasterio.features import shapes, sieve

from wsdb_geo.earth import Floats, Position, travel
from wsdb_geo.terrain.tile_set import Terrain
from wsdb_planning.advice.context import Advice, AdviceContext, prediction_for
from wsdb_planning.advice.paths import paths_over
from wsdb_planning.advice.reception import needed_snr_db, noise_dbm, sent_dbm
from wsdb_planning.advice.sites import Antenna, Site
from wsdb_planning.progress import Progress
from wsdb_propagation import Profiles, model_warnings
from wsdb_propagation.profiles import LEAST_INTERVALS, POST_SPACING_M, posts_from, whole_profiles
from wsdb_rules.channels import centre_mhz
from wsdb_runtime.errors import InvalidInputError

RADIUS_RANGE_KM = (1, 100)
RADIALS, MOST_RINGS = 360, 75
LEAST_RING_M = LEAST_INTERVALS * POST_SPACING_M
RADIALS_IN_A_JOB = 30
MARGINS_DB = (0, 10, 20, 30)
CELLS_ACROSS = 400
LEAST_PATCH_CELLS = 6  # about the area that one predicted point stands for


class CoverageBand(msgspec.Struct, frozen=True):
    least_margin_db: int
    """The area holds the places from this margin up to that of the next band."""
    least_signal_dbm: float
    area_km2: float


class CoverageFeature(msgspec.Struct, frozen=True, kw_only=True):
    type: Literal["Feature"] = "Feature"
    geometry: msgspec.Raw
    properties: CoverageBand


class CoverageAnswer(Advice, frozen=True, kw_only=True):
    """Maps the tower's signal. It leaves out TV stations, and what is lawful at each place."""

    type: Literal["FeatureCollection"] = "FeatureCollection"
    channel: int
    eirp_dbm: float
    radius_km: float
    features: list[CoverageFeature]


async def coverage_answer(
    context: AdviceContext,
    tower: Site,
    customer: Site,
    channel: int,
    radius_km: float,
    sensitivity_dbm: float,
    correction_db: float = 0,
) -> CoverageAnswer:
    """Predicts a tower's coverage for receivers like `customer`. A survey gives `correction_db`."""
    if (lawful_dbm := context.lawful_dbm(context.powers(tower)).get(channel)) is None:
        why = f": {limit.reason}" if (limit := context.limits(tower).get(channel)) else ""
        raise InvalidInputError("channel-closed", f"channel {channel} is closed at the tower{why}")
    eirp_dbm = sent_dbm(context.evaluator.rules, tower, lawful_dbm)

    sectors, doubtful = [], 0
    for first in range(0, RADIALS, RADIALS_IN_A_JOB):
        context.report(Progress("Predicting each bearing", first, RADIALS))
        bearings_deg = np.arange(first, first + RADIALS_IN_A_JOB) * 360 / RADIALS
        losses_db, doubts = await context.runner.run(
            _sector, tower.antenna, customer.antenna, channel, radius_km, bearings_deg
        )
        sectors.append(losses_db)
        doubtful += doubts

    floor_dbm = customer.noise_dbm or noise_dbm({}, customer.gain_dbi).item(channel)
    needed_dbm = floor_dbm + needed_snr_db(sensitivity_dbm)
    signals_dbm = eirp_dbm - np.concatenate(sectors) + customer.gain_dbi + correction_db
    margins_db = signals_dbm - needed_dbm
    features = await context.runner.run(
        _bands, tower.antenna.position, radius_km, margins_db, needed_dbm
    )
    share = f"{math.ceil(100 * doubtful / margins_db.size)}%"
    warning = f"the model is less sure on {share} of the paths, which are outside its range"
    return CoverageAnswer(
        channel=channel,
        eirp_dbm=eirp_dbm,
        radius_km=radius_km,
        features=features,
        prediction=prediction_for([tower, customer]),
        **context.basis(*[warning] * bool(doubtful)),
    )


def _sector(
    terrain: Terrain,
    tower: Antenna,
    receiver: Antenna,
    channel: int,
    radius_km: float,
    bearings_deg: Floats,
) -> tuple[Floats, int]:
    """Returns the loss by bearing and ring, and how many paths are outside the model's range."""
    rings = min(MOST_RINGS, int(1000 * radius_km / LEAST_RING_M))
    in_a_ring = math.ceil(1000 * radius_km / rings / POST_SPACING_M)
    lengths_km = np.full_like(bearings_deg, radius_km)
    posts = posts_from(tower.position, bearings_deg, lengths_km, in_a_ring * rings)
    ground_m, step_m = whole_profiles(terrain, posts)
    losses_db, doubtful, mhz = np.empty((bearings_deg.size, rings)), 0, centre_mhz(channel)
    for ring in range(rings):
        profiles = Profiles(ground_m[:, : (ring + 1) * in_a_ring + 1], step_m)
        paths = paths_over(profiles, [tower] * bearings_deg.size, receiver)
        losses_db[:, ring] = [path.loss_db(mhz) for path in paths]
        doubtful += sum(bool(model_warnings(path.geometry, ("", ""))) for path in paths)
    return losses_db, doubtful


def _bands(
    _terrain: Terrain, tower: Position, radius_km: float, margins_db: Floats, needed_dbm: float
) -> list[CoverageFeature]:
    levels = sieve(_levels_on_a_grid(margins_db), LEAST_PATCH_CELLS)
    outlines: list[tuple[dict[str, Any], float]] = list(shapes(levels, mask=levels > 0))
    # Together, so that neighbours still share their edges once the steps of the grid are gone.
    patches = shapely.coverage_simplify(
        shapely.segmentize([shapely.geometry.shape(each) for each, _ in outlines], 1), 1
    )
    cell_km = 2 * radius_km / CELLS_ACROSS

    def in_degrees(cells: Floats) -> Floats:
        east_km, south_km = (cells * cell_km - radius_km).T
        bearings_deg = np.degrees(np.arctan2(east_km, -south_km))
        lats, lons = travel(tower, bearings_deg, np.hypot(east_km, south_km))
        return np.column_stack([lons, lats]).round(5)

    features = []
    for level, margin_db in enumerate(MARGINS_DB, 1):
        own = [patch for patch, (_, its) in zip(patches, outlines, strict=True) if its == level]
        if own:
            area = shapely.multipolygons(own)
            drawn = shapely.orient_polygons(shapely.transform(area, in_degrees))
            band = CoverageBand(
                margin_db, round(needed_dbm + margin_db, 1), round(area.area * cell_km**2, 1)
            )
            geometry = msgspec.Raw(shapely.to_geojson(drawn))
            features.append(CoverageFeature(geometry=geometry, properties=band))
    return features


def _levels_on_a_grid(margins_db: Floats) -> Any:
    """Counts, for each cell of a square around the tower, the `MARGINS_DB` that it reaches."""
    offsets = (np.arange(CELLS_ACROSS) + 0.5) * 2 / CELLS_ACROSS - 1  # in radii
    east, south = np.meshgrid(offsets, offsets)
    away = np.hypot(east, south)
    radial = np.arctan2(east, -south) / (2 * np.pi) % 1 * RADIALS
    rings = margins_db.shape[1]
    ring = (away * rings - 1).clip(0, rings - 1)
    between_db = np.zeros_like(away)
    for row, row_weight in _neighbours(radial):
        for column, column_weight in _neighbours(ring):
            corner_db = margins_db[row % RADIALS, np.minimum(column, rings - 1)]
            between_db += row_weight * column_weight * corner_db
    return np.where(away <= 1, np.digitize(between_db, MARGINS_DB), 0).astype(np.uint8)


def _neighbours(at: Floats) -> list[tuple[Any, Floats]]:
    """Returns the whole numbers on each side of these, with their weights for interpolation."""
    below = at.astype(int)
    return [(below, 1 - (at - below)), (below + 1, at - below)]
