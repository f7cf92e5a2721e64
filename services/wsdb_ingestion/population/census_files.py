"""Reads the Census Bureau's files of centres of population, by county, tract or block group."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple

from wsdb_events.v1.population_pb2 import PopulationCentres
from wsdb_geo.places.counties import regions_by_fips
from wsdb_runtime.errors import shown
from wsdb_runtime.files.sheets import Row, Sheet, find_sheet, read_every_row
from wsdb_runtime.files.text import BadFileError, UserFile

MOST_CENTRES_IN_A_STATE = 40_000  # so that one event holds them; California has 25,607
MOST_PEOPLE_AT_A_CENTRE = 50_000_000
MOST_NAME_CHARACTERS = 100

_NEEDED = {"statefp", "countyfp", "population", "latitude", "longitude"}


class _Centre(NamedTuple):
    lat: float
    lon: float
    people: int
    county_name: str


def is_census_file(file: UserFile) -> bool:
    return find_sheet(file.name, file.head(), _is_header) is not None


class CensusFiles:
    """Gathers the centres in the files of one import. A state's may be spread over several."""

    def __init__(self) -> None:
        # By state and level, and then by the county's code with the tract's and block group's.
        self._centres = defaultdict[tuple[str, str], dict[tuple[str, int, int], _Centre]](dict)
        self._files = defaultdict[tuple[str, str], dict[str, None]](dict)
        self.row_counts = Counter[str]()

    def __bool__(self) -> bool:
        return bool(self._centres)

    def read(self, file: UserFile) -> bool:
        """Returns False if the file is of some other kind."""
        if not is_census_file(file):
            return False
        sheet = find_sheet(file.name, file.text(), _is_header)
        assert sheet is not None
        if not read_every_row(sheet, partial(self._add, _level_of(sheet))):
            raise BadFileError(f"{file.name} lists no centres of population")
        return True

    def messages(self) -> list[PopulationCentres]:
        """Gives a message for each state and level. It does not depend on the order of the rows."""
        found = []
        for (state, level), centres in sorted(self._centres.items()):
            message = PopulationCentres(state=state, level=level, files=self._files[state, level])
            county = None
            for (fips, *_), centre in sorted(centres.items()):
                if county is None or county.fips != fips:
                    county = message.counties.add(fips=fips, name=centre.county_name)
                county.lats.append(centre.lat)
                county.lons.append(centre.lon)
                county.people.append(centre.people)
            found.append(message)
        return found

    def _add(self, level: str, row: Row) -> None:
        def whole(column: str, most: int) -> int:
            return row.required(column, partial(_whole_number, row.sheet.number, most))

        def degrees(column: str, most: int) -> float:
            if abs(value := row.required(column, row.sheet.number)) > most:
                raise row.fault(column, f"{value:g} is not a {column}. Are the columns swapped?")
            return value

        fips = f"{whole('statefp', 99):02}{whole('countyfp', 999):03}"
        if (state := regions_by_fips().get(fips[:2])) is None:
            raise row.fault("statefp", f"{fips[:2]} is not the code of a state or territory")
        tract = whole("tractce", 999_999) if level != "county" else 0
        code = fips, tract, whole("blkgrpce", 9) if level == "block-group" else 0
        centre = _Centre(
            degrees("latitude", 90),
            degrees("longitude", 180),
            whole("population", MOST_PEOPLE_AT_A_CENTRE),
            " ".join(row.text("couname").split())[:MOST_NAME_CHARACTERS],
        )
        own = self._centres[state, level]
        self.row_counts["repeated" if code in own else "used"] += 1
        if own.setdefault(code, centre) != centre:
            raise row.fault("population", f"an earlier row for this {level} has other values")
        if len(own) > MOST_CENTRES_IN_A_STATE:
            raise BadFileError(
                f"{row.sheet.name} is over the limit of {MOST_CENTRES_IN_A_STATE:,} centres of"
                f" population in one state, for {state}"
            )
        self._files[state, level][row.sheet.name] = None


def _is_header(columns: Collection[str]) -> bool:
    return _NEEDED.issubset(columns)


def _level_of(sheet: Sheet) -> str:
    if "blkgrpce" in sheet.columns:
        return "block-group"
    return "tract" if "tractce" in sheet.columns else "county"


def _whole_number(number: Callable[[str], float], most: int, text: str) -> int:
    """Reads a code or a count. A spreadsheet may have dropped its leading zeros."""
    value = float(text) if text.isascii() and text.isdigit() else number(text)
    if not (value.is_integer() and 0 <= value <= most):
        raise ValueError(f"{shown(text)} is not a whole number from 0 to {most:,}")
    return int(value)
