"""Finds a place by its name: a town, a county, a ZIP code or a TV station's call sign.

    >>> find_places("Colby, Kansas", limit=1)[0].name
    'Colby, KS'

The lists come from GeoNames and the US Postal Service, by tools/build_places.py. Each is read when
it is first needed.
"""

import gzip
import re
import unicodedata
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from functools import cache, lru_cache
from itertools import takewhile
from pathlib import Path
from typing import Literal, NamedTuple, Protocol

from wsdb_geo.places.counties import County, counties
from wsdb_geo.places.regions import REGIONS

TOWNS_FILE = Path(__file__).parents[1] / "data/towns.tsv.gz"
"""Each row has a town's name, region, lat, lon and population, largest first. Some are foreign."""
ZIP_CODES_FILE = Path(__file__).parents[1] / "data/zip_codes.tsv.gz"
"""Each row has a ZIP code, town, region, latitude and longitude, in order of code."""

MOST_CHARACTERS = 200
LEAST_SIMILARITY = 0.82
SHORTEST_CALLSIGN = 3
_SHORT_FORMS = {"st": "saint", "ste": "sainte", "ft": "fort", "mt": "mount"}
_AFTER_REGION = re.compile(r"( [0-9]{5}( [0-9]{4})?)?( (us|usa|united states( of america)?))?$")
_ZIP_CODE = re.compile(
    r"(?:^|[\s,])([0-9]{5})(?:-[0-9]{0,4})?(?:[\s,]+(?:usa?|united states))?$|^([0-9]{3,4})$",
    re.IGNORECASE,
)
_COUNTY_IN_SHORT = re.compile(r" (cnty|cty|co(?= \w))\b")  # a last "CO" is Colorado
_BETWEEN_TOWNS = re.compile(r"[-/,&]")
_DROPPED = re.compile(r"['.\u2018\u2019\u02bb\u0300-\u036f]")

Kind = Literal["town", "zip", "station", "county"]


class Place(NamedTuple):
    name: str
    lat: float
    lon: float
    kind: Kind
    is_exact: bool
    """This is false for a guess, from the start of a name or from a misspelling.

    It speaks of the name alone. The position of a town, a county or a ZIP code is its middle.
    """


class Station(Protocol):
    @property
    def callsign(self) -> str: ...

    @property
    def site(self) -> tuple[float, float]: ...


class _Town(NamedTuple):
    key: str
    rank: int
    name: str
    region: str
    lat: float
    lon: float

    def place(self, is_exact: bool) -> Place:
        return Place(f"{self.name}, {self.region}", self.lat, self.lon, "town", is_exact)


def find_places(text: str, limit: int = 10, stations: Iterable[Station] = ()) -> list[Place]:
    """Finds the places that a name may mean: exact ones before guesses, and larger towns first.

    A name that is both a town's and a station's is first the station's if it is in capitals.
    """
    text = text[:MOST_CHARACTERS].strip()
    if code := _ZIP_CODE.search(text):
        return _zip_codes_from(code[1] or code[2], limit)
    words = _town_and_region(text)
    towns, called = _towns_called(words), _stations_called(text, stations)
    found = [*called, *towns] if text.isupper() else [*towns, *called]
    in_counties = _counties_called(words)
    if not (found or any(each.is_exact for each in in_counties)):
        found = _towns_spelt_like(words) or _towns_of_address(text)
    # A whole name, such as "Thomas, KS" for its county, is likelier meant than a misspelt town.
    found = [*found, *in_counties] if towns or called else [*in_counties, *found]
    best: dict[str, Place] = {}
    for place in sorted(found, key=lambda place: not place.is_exact):
        best.setdefault(place.name, place)
    return list(best.values())[:limit]


def matching_towns(text: str, towns: Iterable[tuple[str, str]]) -> dict[tuple[str, str], bool]:
    """Picks, from pairs of a name and a region's code, the towns whose names begin as `text` does.

    Each maps to whether the text gives its whole name. A name may join several, as in
    "Champaign/Urbana". A region outside the US is known only by its code.
    """
    if not (words := _town_and_region(text[:MOST_CHARACTERS])):
        return {}
    *start, last_word = words.split()
    readings = [*_readings(words), ("".join(start), {last_word.upper()})]
    # Alone, "St" may also be how Sterling begins.
    readings += [(short, set(REGIONS)) for short in _SHORT_FORMS if short == text.strip().lower()]
    found: dict[tuple[str, str], bool] = {}
    for name, region in towns:
        is_whole = [
            own == key
            for key, regions in readings
            if key and (len(regions) == len(REGIONS) or region.upper() in regions)
            for own in _keys_of(name)
            if own.startswith(key)
        ]
        if is_whole:
            found[name, region] = any(is_whole)
    return found


def plain(name: str) -> str:
    """Returns a name without case, accents or punctuation, and with "St" and the like in full."""
    words = re.findall(r"\w+", _DROPPED.sub("", unicodedata.normalize("NFKD", name).casefold()))
    return " ".join([_SHORT_FORMS.get(word, word) for word in words])


def _town_and_region(text: str) -> str:
    """Returns the plain words, without any ZIP code or country at their end."""
    return _AFTER_REGION.sub("", plain(text))


@lru_cache(8192)
def _keys_of(name: str) -> frozenset[str]:
    return frozenset(plain(each).replace(" ", "") for each in (name, *_BETWEEN_TOWNS.split(name)))


def _readings(words: str) -> Iterator[tuple[str, set[str]]]:
    """Yields each way to split words into a town's key and the regions that the rest may mean."""
    parts = words.split()
    if parts:
        yield "".join(parts), set(REGIONS)
    for count in range(1, len(parts)):
        if regions := _regions_called(" ".join(parts[count:])):
            yield "".join(parts[:count]), regions


def _regions_called(words: str) -> set[str]:
    names = _plain_regions()
    whole = {code for code, own in names.items() if words in own}
    return whole or {code for code, (_, name) in names.items() if name.startswith(words)}


def _towns_called(words: str) -> list[Place]:
    found = [
        (town, town.key == key)
        for key, regions in _readings(words)
        for town in _towns_from(key)
        if town.region in regions and (town.key == key or len(regions) == len(REGIONS))
    ]
    found.sort(key=lambda each: each[0].rank)
    return [town.place(is_exact) for town, is_exact in found]


def _counties_called(words: str) -> list[Place]:
    """Finds counties by their first words. Only a name with "County" or the like is exact."""
    return [
        Place(f"{each.name}, {each.region}", each.lat, each.lon, "county", is_exact)
        for key, regions in _readings(_COUNTY_IN_SHORT.sub(" county", words))
        for each, is_exact in _counties_by_key().get(key, ())
        if each.region in regions
    ]


def _towns_spelt_like(words: str) -> list[Place]:
    found = []
    for key, regions in _readings(words):
        towns = [town for town in _towns_from(key[0]) if town.region in regions]
        like = get_close_matches(key, {town.key for town in towns}, 3, LEAST_SIMILARITY)
        found += [(like.index(town.key), town.rank, town) for town in towns if town.key in like]
    return [town.place(is_exact=False) for *_, town in sorted(found)]


def _towns_of_address(text: str) -> list[Place]:
    """Guesses at the town that follows a street or a building, as in "12 Elm St, Colby, KS"."""
    has_house_number = text[:1].isdigit()
    while text := text.partition(",")[2]:
        if not has_house_number and any(plain(text) in each for each in _plain_regions().values()):
            break  # "Nowhere, Kansas" names the state, and not the town of Kansas
        if towns := [town for town in _towns_called(_town_and_region(text)) if town.is_exact]:
            return [town._replace(is_exact=False) for town in towns]
    return []


def _towns_from(start: str) -> Iterator[_Town]:
    towns = _towns(start[0])
    later = towns[bisect_left(towns, start, key=lambda town: town.key) :]
    return takewhile(lambda town: town.key.startswith(start), later)


def _stations_called(text: str, stations: Iterable[Station]) -> list[Place]:
    """Finds stations by the start of a call sign. KXYZ matches KXYZ-TV exactly, after any KXYZ."""
    if len(key := re.sub(r"[\s-]", "", text).upper()) < SHORTEST_CALLSIGN:
        return []
    named = ((each.callsign.replace("-", ""), each.callsign, each.site) for each in stations)
    return [
        Place(callsign, lat, lon, "station", key in (own, callsign.partition("-")[0]))
        for own, callsign, (lat, lon) in sorted(each for each in named if each[0].startswith(key))
    ]


def _zip_codes_from(start: str, limit: int) -> list[Place]:
    lines = _zip_code_lines()
    first = bisect_left(lines, start)
    rows = (line.split("\t") for line in lines[first : first + limit] if line.startswith(start))
    return [
        Place(f"{town}, {region} {code}", float(lat), float(lon), "zip", code == start)
        for code, town, region, lat, lon in rows
    ]


@cache
def _plain_regions() -> dict[str, tuple[str, str]]:
    return {code: (plain(code), plain(name)) for code, name in REGIONS.items()}


@cache
def _counties_by_key() -> dict[str, list[tuple[County, bool]]]:
    """Files each county under its whole name, and under that without its last word or two."""
    by_key = defaultdict(list)
    for each in counties().values():
        words = plain(each.name).split()
        for count in range(max(1, len(words) - 2), len(words) + 1):
            by_key["".join(words[:count])].append((each, count == len(words)))
    return dict(by_key)


@lru_cache(64)
def _towns(initial: str) -> Sequence[_Town]:
    """Lists the US towns with this initial, by key. Keys lack spaces: LaCrosse finds La Crosse."""
    rows = ((rank, line.split("\t")) for rank, line in _town_lines().get(initial, ()))
    return sorted(
        _Town(plain(name).replace(" ", ""), rank, name, region, float(lat), float(lon))
        for rank, (name, region, lat, lon, _) in rows
        if region in REGIONS
    )


@cache
def _town_lines() -> dict[str, list[tuple[int, str]]]:
    """Groups the numbered lines of towns by initial. Making every key would take half a second."""
    by_initial: dict[str, list[tuple[int, str]]] = defaultdict(list)
    initial_of = cache(lambda start: plain(start)[:1])
    for rank, line in enumerate(_lines_of(TOWNS_FILE)):
        by_initial[initial_of(line[:2])].append((rank, line))
    return dict(by_initial)


@cache
def _zip_code_lines() -> Sequence[str]:
    return _lines_of(ZIP_CODES_FILE)


def _lines_of(path: Path) -> list[str]:
    return gzip.decompress(path.read_bytes()).decode().split("\n")
