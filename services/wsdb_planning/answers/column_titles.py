"""Reads a column's title in a list of sites: what it holds, in which unit, and whose it is."""

import re
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from wsdb_runtime.files.values import METRES_PER_UNIT

LONGEST_TITLE = 200

# The words of a title, in any order, once its unit and its filler are gone.
_TITLES = {
    "lat": ("lat", "latitude"),
    "lon": ("lon", "longitude", "long", "lng"),
    "position": ("lat lon", "lat long", "lat lng", "latitude longitude", "coordinates", "coords"),
    "uncertainty": ("uncertainty", "location uncertainty", "accuracy"),
    "gain": ("gain", "antenna gain", "ant gain"),
    "device": ("device", "device type", "device class"),
    "controller": ("controller",),
    "serves_mode1": ("serves mode 1",),
    "talks_to_portables": ("talks to portables",),
    "at": ("at",),
}
# The best come first.
NAME_TITLES = (
    *("name", "site", "location name", "label", "customer name", "customer", "school name"),
    *("school", "tower name", "location", "place", "title", "id", "tower", "description"),
    *("subscriber", "client"),
)
_AXES = {"y": "lat", "x": "lon"}
_FILLER = {"site", "gps", "point", "decimal", "deg", "degrees", "dd", "dms", "wgs", "nad"}
_FILLER |= {"83", "84", "n", "north", "w", "west", "dbi", "dbd", "dbm", "of", "the"}
_HEIGHTS = {"height", "heights", "hgt", "hght", "ht", "h", "agl", "hag", "centerline", "rcagl"}
_ELEVATIONS = {"elevation", "elev", "ele", "altitude", "alt", "z"}
_ELEVATIONS |= {"amsl", "asl", "msl", "sea", "haat", "aat", "terrain"}
_UNITS = {"unit", "units", "uom"}
OTHER_UNITS = {"cm", "mm", "yd", "yards", "inch", "inches", "floors", "stories", "storeys"}
PARTS_OF_DEGREES = {"min", "mins", "minutes", "mm", "sec", "secs", "seconds", "ss"}

# The two ends of a link. A row is one of them, and its other columns may describe the other.
BASE = frozenset(("tower", "ap", "access", "base", "bs", "sector", "hub", "tx", "transmitter"))
CUSTOMER = frozenset(("client", "customer", "cust", "subscriber", "cpe", "sm", "user", "ue"))
CUSTOMER |= {"clients", "customers", "subscribers", "remote", "rx", "receiver", "receive"}

_ANTENNAS = {"antenna", "ant", "radio", "rad", "radiation", "center", "centre", "mount", "mounting"}
_ANTENNAS |= {"device", "equipment", "dish", "panel", "omni", "yagi", "sensor", "node", "gateway"}
_ANTENNAS |= {"station", "repeater", "relay", "transmit", "tvws", "wsd", "school", "location"}
_SUPPORTS = {"tower", "mast", "pole", "structure", "silo", "support"}
_SCENERY = {"tree", "trees", "canopy", "clutter", "foliage", "obstacle", "obstruction", "fresnel"}
# These say how a height was come by, and not whose it is.
_REMARKS = {"install", "installed", "installation", "mounted", "proposed", "planned", "actual"}
_REMARKS |= {"measured", "estimated", "est", "approx", "total", "overall", "top", "new", "value"}
_PLAIN = _HEIGHTS | _ELEVATIONS | OTHER_UNITS | {"above", "ground", "level"}

_VOCABULARY = {word for titles in _TITLES.values() for title in titles for word in title.split()}
_VOCABULARY |= {*_PLAIN, *_UNITS, *BASE, *CUSTOMER, *_ANTENNAS, *_SUPPORTS, *_SCENERY, *_REMARKS}
_VOCABULARY |= {*METRES_PER_UNIT, *_FILLER, *PARTS_OF_DEGREES, "name", "id", "average", "avg"}
_VOCABULARY -= {"h", "n", "w", "z", "at", "to", "of"}  # too many other words are spelt with these
_TELLING = re.compile(r"(heights?|hgt|agl$|latitude|longitude|elevation|altitude|name$)")


class Fit(IntEnum):
    """Ranks how surely a column holds the row's own value. The lowest is used."""

    OWN = 0
    STAND_IN = 1
    """The column serves where there is no better, as a mast's height does for its antenna's."""
    DOUBTFUL = 2
    """The column may describe something else, and is never used."""


class Column(NamedTuple):
    key: str
    """The column's name in the sheet."""
    title: str
    words: frozenset[str]
    """The words of its title, without any unit but with filler such as "GPS"."""
    units_m: frozenset[float]
    """The metres in each unit of length that its title names."""

    @classmethod
    def titled(cls, title: str, key: str = "") -> "Column":
        spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", title).lower()
        written = re.findall(r"[a-z]+|\d+|'", re.sub(r"\bin\b|'s\b", "", spaced[:LONGEST_TITLE]))
        words = {word for each in written for word in _words_in(each)}
        units_m = frozenset(METRES_PER_UNIT[word] for word in words & METRES_PER_UNIT.keys())
        return cls(key, title.strip(), frozenset(words - METRES_PER_UNIT.keys()), units_m)

    @property
    def unit_m(self) -> float | None:
        return min(self.units_m) if len(self.units_m) == 1 else None

    @property
    def terms(self) -> frozenset[str]:
        """Returns the words of the title that are not filler."""
        return self.words - _FILLER

    @property
    def end(self) -> frozenset[str] | None:
        """Returns BASE or CUSTOMER if the title names an end of a link, or else None."""
        return next((each for each in (CUSTOMER, BASE) if self.words & each), None)


def role_of(column: Column) -> tuple[str | None, Fit]:
    """Guesses from its title what a column holds, and says how surely."""
    terms = column.terms
    if role := _role_titled(terms):
        return role, Fit.OWN
    if len(terms) == 1 and min(terms) in _AXES:
        return _AXES[min(terms)], Fit.STAND_IN
    if (role := _role_titled(terms - BASE - CUSTOMER - _ANTENNAS)) in ("lat", "lon", "position"):
        return role, Fit.STAND_IN
    if terms & _UNITS:
        return "unit", Fit.STAND_IN if terms <= _UNITS else Fit.OWN
    if name_rank(column) is not None:
        return "name", Fit.OWN
    for role in ("lat", "lon"):
        if terms & {*_TITLES[role]}:
            return role, Fit.DOUBTFUL
    return _height_role(column)


def name_rank(column: Column) -> int | None:
    """Returns a column's rank among those that could name a site, or None if it could not."""
    for rank, title in enumerate(NAME_TITLES):
        if (column.terms or column.words) == set(title.split()) and not column.units_m:
            return rank
    return len(NAME_TITLES) if "name" in column.words else None


def is_unit_of(unit: Column, height: Column) -> bool:
    """Says whether a column of units, such as "Mast height unit", may be for these heights."""
    return unit.terms <= _UNITS | _HEIGHTS | height.words


def _role_titled(terms: frozenset[str]) -> str | None:
    roles = (
        role for role, titles in _TITLES.items() for each in titles if terms == {*each.split()}
    )
    return next(roles, None)


def _height_role(column: Column) -> tuple[str | None, Fit]:
    terms = column.terms
    is_above_ground = bool(terms & {"agl", "hag"}) or {"above", "ground"} <= terms
    if terms & _SCENERY or terms & {"uncertainty", "accuracy", "error"}:
        return None, Fit.DOUBTFUL
    if terms & _ELEVATIONS and not is_above_ground:
        return "elevation", Fit.OWN
    is_height = is_above_ground or terms & _HEIGHTS or terms in ({"mast"}, {"pole"})
    is_height = is_height or (terms & {"rad", "radiation"} and terms & {"center", "centre"})
    owners = _SUPPORTS | _ANTENNAS | BASE | CUSTOMER | {"roof", "building"}
    if not is_height and not (column.units_m and terms <= owners):
        return None, Fit.DOUBTFUL
    if "ground" in terms and not is_above_ground:
        return "elevation", Fit.OWN
    known = _PLAIN | _ANTENNAS | _SUPPORTS | _REMARKS | BASE | CUSTOMER
    if any(word.isalpha() for word in terms - known) or ("above" in terms and not is_above_ground):
        return "height", Fit.DOUBTFUL
    return "height", Fit.STAND_IN if terms & _SUPPORTS and not terms & _ANTENNAS else Fit.OWN


def _words_in(written: str) -> tuple[str, ...]:
    """Splits words that are run together, as in "antennaheight"."""
    return _known_words_in(written) or tuple(filter(None, _TELLING.split(written)))


@lru_cache(maxsize=4096)
def _known_words_in(written: str) -> tuple[str, ...]:
    if written in _VOCABULARY:
        return (written,)
    for length in range(len(written) - 1, 1, -1):
        if written[:length] in _VOCABULARY and (rest := _known_words_in(written[length:])):
            return written[:length], *rest
    return ()
