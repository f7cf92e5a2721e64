"""The counties of the US, and what stands for them, from tools/build_counties.py."""

import gzip
from functools import cache
from pathlib import Path
from typing import NamedTuple

COUNTIES_FILE = Path(__file__).parents[1] / "data/counties.tsv.gz"
"""Each row has a county's FIPS code, name, region, latitude, longitude and GeoJSON outline."""


class County(NamedTuple):
    fips: str
    """Five digits, of which the first two are the state's."""
    name: str
    """In full, such as "Thomas County" or "Orleans Parish"."""
    region: str
    lat: float
    """With `lon`, a point well inside it."""
    lon: float


@cache
def counties() -> dict[str, County]:
    """Gives every county, by its FIPS code."""
    return {
        fips: County(fips, name, region, float(lat), float(lon))
        for fips, name, region, lat, lon, _ in _rows()
    }


def county_outlines() -> dict[str, str]:
    """Gives each county's outline as GeoJSON, by FIPS code. They are drawn at 1:10,000,000."""
    return {row[0]: row[-1] for row in _rows()}


@cache
def regions_by_fips() -> dict[str, str]:
    """Gives each state's postal code by its two digits."""
    return {each.fips[:2]: each.region for each in counties().values()}


def _rows() -> list[list[str]]:
    lines = gzip.decompress(COUNTIES_FILE.read_bytes()).decode().split("\n")
    return [line.split("\t") for line in lines]
