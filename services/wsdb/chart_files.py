"""Writes the files that tell the Helm chart what only this code knows.

A chart cannot read anything outside itself. After a change to the routes or the regions, run
`make chart-files`.
"""

import sys
from pathlib import Path

from wsdb.importing.terrain_needs import PACKED_TILE_BYTES, PREPARED_TILE_BYTES
from wsdb.routing import GATEWAY_PREFIXES, PATH_PREFIXES
from wsdb_geo.places.region_tiles import CODES_BY_NAME, REACH_KM, area_named, squares_for
from wsdb_geo.places.regions import REGIONS

_HEADING = "# Written by `make chart-files`. Change the code that it reads, not this."


def chart_files() -> dict[str, str]:
    """Returns the text of each file, by its name."""
    files = {"paths.yaml": _paths(), "tiles.yaml": _tiles()}
    return {name: "\n".join([_HEADING, *lines, ""]) for name, lines in files.items()}


def _paths() -> list[str]:
    lines = []
    for component, paths in (*PATH_PREFIXES.items(), ("gateway", GATEWAY_PREFIXES)):
        lines += [f"{component}:", *(f"  - {path}" for path in paths)]
    return lines


def _tiles() -> list[str]:
    squares = {code: set(squares_for(area_named(code))) for code in REGIONS}
    codes = CODES_BY_NAME | {code.lower(): {code} for code in REGIONS}  # there, "mt" is "mount"
    tiles = {name: set().union(*(squares[each] for each in own)) for name, own in codes.items()}
    return [
        f"packedMb: {PACKED_TILE_BYTES / 1e6}",
        f"preparedMb: {PREPARED_TILE_BYTES / 1e6}",
        f"reachKm: {REACH_KM}",
        f"country: {len(set().union(*squares.values()))}",
        "regions:",
        *(f'  "{name}": {len(own)}' for name, own in tiles.items()),
    ]


if __name__ == "__main__":
    for name, text in chart_files().items():
        Path(sys.argv[1], name).write_text(text, encoding="utf-8")
