"""Reads a region that a user names, and lists the one-degree terrain tiles that it needs."""

import math
import re
from collections.abc import Iterator
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
import shapely
from shapely import affinity
from shapely.geometry.base import BaseGeometry

from wsdb_geo.maps import KM_PER_DEGREE, bundled_areas, bundled_map
from wsdb_geo.places.regions import REGIONS
from wsdb_geo.places.search import plain
from wsdb_geo.positions import Position

# A station with no terrain under it gets the wrong contour: usually too large, but too small if its
# record has no height above sea level. So terrain goes as far as a station can matter: the largest
# contour in the national list, the widest separation of 15.712(a)(2), and the station's radials.
REACH_KM = 167 + 58 + 16
MOST_TILES = 2500
MOST_CHARACTERS = 1000
WIDEST_ACROSS_ANTIMERIDIAN_DEG = 90  # a wider box is likelier to have lost a minus sign
PLACES_ACROSS = 12

_LOWER_48 = set(REGIONS) - {"AK", "AS", "GU", "HI", "MP", "PR", "VI"}
CODES_BY_NAME = {
    **{plain(name): {code} for code, own in REGIONS.items() for name in (code, own)},
    **dict.fromkeys(("lower 48", "lower48", "the lower 48", "conus"), _LOWER_48),
    "washington dc": {"DC"},
    "us virgin islands": {"VI"},
    "usvi": {"VI"},
}
_FORMS = "Give states, such as Montana or MT,ID; or lower 48; or south,west,north,east in degrees."


class Square(NamedTuple):
    """The ground of one tile, by its south-west corner."""

    south: int
    west: int

    @property
    def name(self) -> str:
        """Returns the tile's name in SRTM's form, such as N39W102."""
        south, west = self
        return f"{'NS'[south < 0]}{abs(south):02}{'EW'[west < 0]}{abs(west):03}"

    @property
    def area(self) -> shapely.Polygon:
        return shapely.box(self.west, self.south, self.west + 1, self.south + 1)


def area_named(region: str) -> BaseGeometry:
    """Reads "Montana", "mt, Idaho", "lower 48" or "south,west,north,east". Raises ValueError."""
    if len(region) > MOST_CHARACTERS:
        raise ValueError(f"a region's name has at most {MOST_CHARACTERS:,} characters. {_FORMS}")
    if not any(map(str.isalpha, region)) or _is_number(region.partition(",")[0]):
        return _box_of(region)
    # Read as a list, "Washington, D.C." would bring the state too.
    names = re.sub(r"(?i)washington\s*,\s*d\.?c\b", "dc", region)
    parts = filter(None, map(plain, re.split(r"(?i)[,;+]|\band\b", names)))
    if not (codes := {code for part in parts for code in _codes_in(part)}):
        raise ValueError(f"{region!r} names no region. {_FORMS}")
    return shapely.union_all([bundled_areas("states")[code] for code in codes])


def squares_for(area: BaseGeometry) -> list[Square]:
    """Lists the tiles that can bear on an answer in an area. Raises ValueError for too many.

    Left out are the open sea, whose height is known, and foreign land that no radial of a device or
    of a protected station crosses. An area wholly abroad gets its own tiles, for predicted paths.
    """
    if (served := area & bundled_map("us_outline")).is_empty:
        squares = list(_squares_within(area, 0))
    else:
        shapely.prepare(ground := bundled_areas("states")["ground"])
        near = _squares_within(served, REACH_KM)
        squares = [each for each in near if ground.intersects(each.area)]
    if len(squares) > MOST_TILES:
        raise ValueError(f"that region has {len(squares):,} tiles; the limit is {MOST_TILES:,}")
    return squares


def places_in(area: BaseGeometry) -> list[Position]:
    """Returns places spread over the largest piece of US land in an area, most central first."""
    if (land := area & bundled_map("us_land")).is_empty:
        return []
    largest = max(shapely.get_parts(land), key=lambda part: part.area)
    if not (inland := largest.buffer(-0.06)).is_empty:  # both maps err outward
        largest = inland
    middle, (west, south, east, north) = largest.representative_point(), largest.bounds
    lons, lats = np.meshgrid(*np.linspace((west, south), (east, north), PLACES_ACROSS).T)
    inside = [each for each in map(shapely.Point, lons.flat, lats.flat) if each.within(largest)]
    return [Position(each.y, each.x) for each in (middle, *sorted(inside, key=middle.distance))]


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


def _box_of(region: str) -> BaseGeometry:
    try:
        south, west, north, east = map(float, region.split(","))
    except ValueError:
        south = west = north = east = math.nan
    if not (-90 <= south <= north <= 90 and -180 <= west <= 180 and -180 <= east <= 180):
        raise ValueError(f"{region!r} is not a region. {_FORMS}")
    if west <= east:
        spans = [(west, east)]
    elif east + 360 - west <= WIDEST_ACROSS_ANTIMERIDIAN_DEG:
        spans = [(west, 180), (-180, east)]
    else:
        raise ValueError(f"{region!r} has its west to the east of its east. {_FORMS}")
    # An envelope, since a box may be a single point.
    corners = (shapely.multipoints([(left, south), (right, north)]) for left, right in spans)
    return shapely.union_all([each.envelope.convex_hull for each in corners])


def _codes_in(words: str) -> set[str]:
    """Returns the codes of the states that some words name, as in "north dakota mt wy"."""
    codes, rest = set(), words.replace("_", " ").split()
    while rest:
        starts = (" ".join(rest[:count]) for count in range(len(rest), 0, -1))
        if not (name := next((each for each in starts if each in CODES_BY_NAME), None)):
            like = get_close_matches(words, CODES_BY_NAME, 1, 0.75)
            hint = f"Did you mean {like[0].title()}?" if like else _FORMS
            raise ValueError(f"{words!r} is not a state or territory. {hint}")
        codes |= CODES_BY_NAME[name]
        del rest[: len(name.split())]
    return codes


def _squares_within(area: BaseGeometry, km: float) -> Iterator[Square]:
    reach_deg = km / KM_PER_DEGREE
    _, south, _, north = area.bounds
    wests = np.arange(-180, 180)
    for lat in range(max(-90, math.floor(south - reach_deg)), min(90, int(north + reach_deg) + 1)):
        # A degree of longitude is taken at its shortest between this row and anything in reach.
        squeeze = math.cos(math.radians(min(max(abs(lat), abs(lat + 1)) + reach_deg / 2, 89)))
        shapely.prepare(level := affinity.scale(area, squeeze, 1, origin=(0, 0)))
        lefts = (wests + np.array([[-360], [0], [360]])) * squeeze  # across the antimeridian too
        boxes = shapely.box(lefts, lat, lefts + squeeze, lat + 1)
        is_near = shapely.dwithin(level, boxes, reach_deg).any(axis=0)
        yield from (Square(lat, west) for west in wests[is_near].tolist())
