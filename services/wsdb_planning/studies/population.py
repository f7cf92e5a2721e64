"""The centres of population that planning holds, and the choice of those in a study's area."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wsdb_events.v1.population_pb2 import CountyCentres, PopulationCentres
from wsdb_geo.earth import Floats
from wsdb_geo.places.counties import counties
from wsdb_geo.places.regions import REGIONS
from wsdb_geo.places.search import plain
from wsdb_runtime.errors import InvalidInputError, NotFoundError, UnavailableError, listed, shown
from wsdb_runtime.messaging.events import Event
from wsdb_runtime.messaging.topics import POPULATION

LEVELS = ("county", "tract", "block-group")  # the finest last
HOW_TO_LOAD = "run `wsdb fetch --population`, or `wsdb import` the Census Bureau's files"
_COUNTY_WORDS = {"county", "co", "parish", "borough", "municipio", "city"}


class PopulatedCounty(NamedTuple):
    fips: str
    name: str
    state: str
    centres: CountyCentres
    """The finest that are loaded for it."""
    source: PopulationCentres
    """The import that those came in."""
    stated_people: int | None
    """Its population by the file of counties, if that is loaded."""


@dataclass(frozen=True)
class Places:
    """The centres of population in an area. Each array has one item for each centre."""

    area: str
    counties: Sequence[PopulatedCounty]
    county_numbers: NDArray[np.intp]
    """The index of each centre's county in `counties`."""
    lats: Floats
    lons: Floats
    people: NDArray[np.int64]
    warnings: list[str]

    @property
    def files(self) -> list[str]:
        return sorted({name for each in self.counties for name in each.source.files})

    @property
    def levels(self) -> list[str]:
        return sorted({each.source.level for each in self.counties})

    @property
    def imported_at(self) -> datetime:
        return datetime.fromtimestamp(max(e.source.imported_at.seconds for e in self.counties), UTC)


class Population:
    """Holds every state's centres. In a server it is the replica of their topic."""

    topic = POPULATION

    def __init__(self, stored: dict[str, PopulationCentres] | None = None) -> None:
        self._centres = stored or {}
        self._unreadable: set[str] = set()

    def copy(self) -> "Population":
        """Gives one that later events do not change, for use in another thread."""
        same = Population(dict(self._centres))
        same._unreadable = set(self._unreadable)
        return same

    def apply(self, event: Event[PopulationCentres]) -> None:
        self._centres[event.key] = event.message
        self._unreadable.discard(event.key)

    def distrust(self, key: str) -> None:
        if key.partition("/")[0] in REGIONS:
            self._unreadable.add(key)

    def places_in(self, state: str | None, county: str | None) -> Places:
        """Gives the centres in a county, in a state, or else all. A county may name its state."""
        if county is not None and "," in county:
            county, _, its_state = county.rpartition(",")
            if state and state_code(state) != state_code(its_state):
                raise InvalidInputError("bad-area", f"{shown(county)} is given two states")
            state = its_state
        code = None if state is None else state_code(state)
        if damaged := sorted(key for key in self._unreadable if code in (None, key[:2])):
            message = f"the centres of population for {listed(damaged)} cannot be read; try again"
            raise UnavailableError("unreadable-data", message)
        found = _counties_in(e for e in self._centres.values() if code in (None, e.state))
        if not found:
            where = f" for {REGIONS[code]}" if code else ""
            raise NotFoundError(
                "no-population", f"no centres of population are loaded{where}; {HOW_TO_LOAD}"
            )
        if county is not None:
            one = _county_called(county, found, f" in {REGIONS[code]}" if code else "")
            return _places_of(f"{one.name}, {one.state}", [one])
        return _places_of(REGIONS[code] if code else _name_of_all(found), found)


def state_code(text: str) -> str:
    """Reads a state's name or postal code, in any case."""
    for code, name in REGIONS.items():
        if plain(text) in (plain(code), plain(name)):
            return code
    raise InvalidInputError(
        "bad-area", f"{shown(text)} is not a state. Give one like KS or Kansas."
    )


def _counties_in(messages: Iterable[PopulationCentres]) -> list[PopulatedCounty]:
    found: dict[str, PopulatedCounty] = {}
    known = (each for each in messages if each.level in LEVELS)
    for source in sorted(known, key=lambda each: LEVELS.index(each.level)):
        for own in source.counties:
            coarser = found.get(own.fips)
            name = coarser.name if coarser else _full_name(own)
            stated = (
                own.people[0] if source.level == "county" else coarser and coarser.stated_people
            )
            found[own.fips] = PopulatedCounty(own.fips, name, source.state, own, source, stated)
    return [found[fips] for fips in sorted(found)]


def _full_name(own: CountyCentres) -> str:
    """Prefers the bundled name, since the Bureau's file leaves out "County" and "city"."""
    bundled = counties().get(own.fips)
    if bundled and bundled.name.startswith(own.name):
        return bundled.name
    return own.name or f"County {own.fips}"


def _county_called(text: str, among: list[PopulatedCounty], where: str) -> PopulatedCounty:
    def key(name: str) -> str:
        return plain(name).replace(" ", "")

    def short_key(name: str) -> str:
        words = plain(name).removesuffix(" census area").removesuffix(" city and borough").split()
        return "".join(words[:-1] if words[1:] and words[-1] in _COUNTY_WORDS else words)

    wanted = key(text)
    found = [each for each in among if wanted in (each.fips, key(each.name))]
    found = found or [each for each in among if short_key(each.name) in (wanted, short_key(text))]
    if not found:
        message = f"no county called {shown(text)} has centres of population loaded{where}"
        raise InvalidInputError("bad-area", message)
    if found[1:]:
        names = listed([f"{each.name}, {each.state}" for each in found], 5)
        raise InvalidInputError("bad-area", f"{shown(text)} could be {names}. Say which.")
    return found[0]


def _name_of_all(found: Sequence[PopulatedCounty]) -> str:
    """Calls it the United States only if every state is loaded."""
    states = sorted({each.state for each in found})
    if set(states) >= REGIONS.keys() - {"AS", "GU", "MP", "PR", "VI"}:
        return "the United States"
    return listed([REGIONS[each] for each in states])


def _places_of(area: str, found: Sequence[PopulatedCounty]) -> Places:
    def column(name: str, kind: type) -> NDArray[Any]:
        return np.fromiter(chain.from_iterable(getattr(e.centres, name) for e in found), kind)

    numbers = np.repeat(np.arange(len(found)), [len(each.centres.people) for each in found])
    people, warnings = column("people", np.int64), []
    totals = zip(found, np.bincount(numbers, people).tolist(), strict=True)
    if odd := [
        f"{e.name}, {e.state}" for e, total in totals if e.stated_people not in (None, total)
    ]:
        warnings.append(
            f"the centres do not add up to the population of {listed(odd)}. Was a file cut short,"
            " or is it of another census?"
        )
    if coarse := sum(each.source.level == "county" for each in found):
        warnings.append(
            f"in {coarse:,} of {len(found):,} counties one centre stands for everyone. Import the"
            " block groups for a finer count."
        )
    return Places(
        area, found, numbers, column("lats", float), column("lons", float), people, warnings
    )
