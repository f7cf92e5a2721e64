"""Cleans a tile's raw posts for use in a HAAT: levels water, and mends spikes, pits and fill.

Where a post has to be guessed, the ground under an antenna takes the high guess and the ground on
a radial the low one, so that a guess errs toward a greater HAAT.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from wsdb_geo.maps import KM_PER_DEGREE, Water, bundled_map, part_near, posts_inside, waters_near
from wsdb_geo.terrain.flaws import Flaw, FlawKind
from wsdb_geo.terrain.tile_windows import TileWindow
from wsdb_geo.terrain.tiles import SEA_FLOOR_BELOW_M, Elevations

Mask = NDArray[np.bool_]

HIGHEST_GROUND_M = 6300  # Denali is 6,190 m
# The polders of New Orleans and of the Sacramento delta join the sea, and are no lower than this.
LOWEST_POLDER_M = -10
SHORE_ERROR_KM = 2
# Bays and marshes that the map leaves out reach this far behind its shore.
UNMAPPED_BAY_KM = 12
LEAST_LAKE_DEPTH_M = 20  # less could be the error of a coarse tile that shows the surface
# A spike stands this far above all around it, and a metre more for each metre between posts.
# Devils Tower stands 265 m above its foot.
SPIKE_M = 250
# A pit lies this far below all around it, and half a metre more for each metre between posts.
PIT_M = 40
MOST_MENDED_POSTS = 100  # a larger patch could hide a hill, and becomes a void
MOST_PATCH_POSTS = 10_000

_EIGHT_WAYS = np.ones((3, 3), bool)
_NEIGHBOURS = (np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])


def cleaned(window: TileWindow, raw_m: Elevations) -> tuple[Elevations, Elevations, list[Flaw]]:
    """Cleans `raw_m` in place, and returns the ground for antennas and radials, and the flaws."""
    flaws, is_bay, is_sea = [], np.zeros_like(raw_m, bool), np.zeros_like(raw_m, bool)
    for water in waters_near(window):
        if water.surface_m:
            _level_lake(window, raw_m, water)
        elif not (raw_m > 0).all():
            is_sea = _level_sea(window, raw_m, water)
        is_bay |= _fill_voids(window, raw_m, water)

    is_impossible = raw_m > HIGHEST_GROUND_M
    if (is_deep := raw_m < SEA_FLOOR_BELOW_M).any() or not raw_m.any():
        is_land = posts_inside(part_near(bundled_map("us_land"), window), window)
        if is_land.all() and (is_deep | (raw_m == 0)).all():
            flaws.append(Flaw(FlawKind.NO_GROUND, *window.bounds))
        else:
            is_impossible |= is_deep & is_land
        raw_m[is_deep & ~is_impossible] = 0

    antenna_m, radial_m = raw_m, raw_m.copy()
    for patch in _mend(window, antenna_m, radial_m, is_impossible, is_sea):
        flaws.append(_flaw(FlawKind.SPIKE, window, patch))
    if is_bay.any():
        radial_m[is_bay] = 0
        bays, _ = ndimage.label(is_bay, _EIGHT_WAYS)
        flaws += (_flaw(FlawKind.COASTAL_VOID, window, each) for each in ndimage.find_objects(bays))
    return antenna_m, radial_m, flaws


def _level_sea(window: TileWindow, metres: Elevations, sea: Water) -> Mask:
    """Raises sea floor to 0 m, and returns the sea's mask: low ground that joins the mapped sea."""
    on_map = posts_inside(sea.area, window)
    is_sea = _joined_to(on_map, metres <= 0)
    metres[is_sea & (on_map | (metres < LOWEST_POLDER_M))] = 0
    return is_sea


def _level_lake(window: TileWindow, metres: Elevations, lake: Water) -> None:
    on_map = posts_inside(lake.area, window)
    is_deep = metres < lake.surface_m - LEAST_LAKE_DEPTH_M
    # A tile whose land is as low as its lake shows no lake floor: it only disagrees with the map.
    if is_deep[on_map].sum() > on_map.sum() / 4 and is_deep[~on_map].sum() <= (~on_map).sum() / 2:
        is_floor = _joined_to(on_map, metres < lake.surface_m)
        metres[is_floor & posts_inside(lake.area, window, UNMAPPED_BAY_KM)] = lake.surface_m


def _fill_voids(window: TileWindow, metres: Elevations, water: Water) -> Mask:
    """Fills voids in open water, and returns the parts of them that may be an unmapped bay."""
    if not (is_void := np.isnan(metres)).any():
        return is_void
    is_joined = _joined_to(posts_inside(water.area, window), is_void)
    is_open = is_joined & posts_inside(water.area, window, SHORE_ERROR_KM)
    metres[is_open] = water.surface_m
    if water.surface_m:
        return np.zeros_like(is_void)
    return is_joined & ~is_open & posts_inside(water.area, window, UNMAPPED_BAY_KM)


def _joined_to(seeds: Mask, candidates: Mask) -> Mask:
    regions, count = ndimage.label(candidates)
    is_joined = np.zeros(count + 1, bool)
    is_joined[regions[seeds & candidates]] = True
    return np.asarray(is_joined[regions])


def _mend(
    window: TileWindow,
    antenna_m: Elevations,
    radial_m: Elevations,
    is_impossible: Mask,
    is_sea: Mask,
) -> list[tuple[slice, slice]]:
    """Replaces small patches of bad posts from their rims, and voids the rest.

    A patch is what sheer steps cut off from the ground around it. A real cliff makes one too, but
    its posts lie between the lowest and the highest of its rim. Returns the patches mended.
    """
    spacing_m = window.lat_step * KM_PER_DEGREE * 1000
    spike_m, pit_m = SPIKE_M + spacing_m, PIT_M + spacing_m / 2
    is_sheer = _beside_a_step(antenna_m, pit_m) | is_impossible
    if not is_sheer.any():
        return []
    is_bad = is_impossible | _is_filled_low(antenna_m, is_sheer, is_sea)
    is_known = ~np.isnan(antenna_m)
    regions, _ = ndimage.label(is_known & ~is_sheer & ~is_bad)
    is_large = np.bincount(regions.ravel()) >= min(MOST_PATCH_POSTS, antenna_m.size // 4)
    is_large[0] = False
    is_ground = is_large[regions]
    patches, _ = ndimage.label(is_known & ~is_ground, _EIGHT_WAYS)

    mended = []
    for number, extent in enumerate(ndimage.find_objects(patches), 1):
        rows, columns = (slice(max(0, each.start - 1), each.stop + 1) for each in extent)
        near_m, is_own = antenna_m[rows, columns], patches[rows, columns] == number
        is_rim = ndimage.binary_dilation(is_own, _EIGHT_WAYS)
        is_enclosed = is_own.shape == tuple(each.stop - each.start + 2 for each in extent)
        is_enclosed &= bool(is_known[rows, columns][is_rim].all())
        rim_m = near_m[is_rim & is_ground[rows, columns]]
        low_m, high_m = (rim_m.min(), rim_m.max()) if rim_m.size else (-np.inf, np.inf)

        is_wrong = is_own & (is_bad if rim_m.size else is_impossible)[rows, columns]
        if (is_own & (near_m > high_m + spike_m) & _beside_a_step(near_m, spike_m)).any():
            is_wrong |= is_own & (near_m > high_m + pit_m)
        # A gorge that runs off the tile is lower than all of its rim, too.
        if is_enclosed or is_own.sum() <= MOST_MENDED_POSTS:
            is_wrong |= is_own & (near_m < low_m - pit_m)
        if 0 < is_wrong.sum() <= MOST_MENDED_POSTS and rim_m.size:
            near_m[is_wrong], radial_m[rows, columns][is_wrong] = high_m, low_m
            mended.append(extent)
        else:
            near_m[is_wrong] = radial_m[rows, columns][is_wrong] = np.nan
    return mended


def _is_filled_low(metres: Elevations, is_sheer: Mask, is_sea: Mask) -> Mask:
    """Marks ground at or below 0 m that is a fill value: unlike a basin, it ends in sheer steps."""
    is_low = (metres <= 0) & ~is_sea
    if not (is_low & is_sheer).any():
        return np.zeros_like(is_low)
    regions, count = ndimage.label(is_low)
    is_edge = is_low & ndimage.binary_dilation(metres > 0)
    edges, sheer = (
        np.bincount(regions[each], minlength=count + 1) for each in (is_edge, is_edge & is_sheer)
    )
    return np.asarray((sheer > edges / 2)[regions])


def _beside_a_step(metres: Elevations, height_m: float) -> Mask:
    is_beside = np.zeros_like(metres, bool)
    for one, other in _NEIGHBOURS:
        with np.errstate(invalid="ignore", over="ignore"):  # some files fill with infinity
            is_step = np.abs(metres[one] - metres[other]) > height_m
        is_beside[one] |= is_step
        is_beside[other] |= is_step
    return is_beside


def _flaw(kind: FlawKind, window: TileWindow, extent: tuple[slice, slice]) -> Flaw:
    rows, columns = extent
    return Flaw(
        kind,
        south=window.north - rows.stop * window.lat_step,
        north=window.north - (rows.start - 1) * window.lat_step,
        west=window.west + (columns.start - 1) * window.lon_step,
        east=window.west + columns.stop * window.lon_step,
    )
