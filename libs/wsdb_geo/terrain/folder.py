"""Lists the tiles in a terrain folder, and says why each other file is not used."""

from pathlib import Path
from typing import NamedTuple

from wsdb_geo.terrain.tiles import SUFFIXES, TerrainError, Tile, is_tile, open_tile

# GDAL reads these with the tile of the same name.
_SIDECARS = (".hdr", ".prj", ".tfw", ".aux.xml")
MOST_NAMED = 5


class Contents(NamedTuple):
    tiles: list[Tile]
    unused: dict[str, str]
    """Why each other file is not used, by its path within the folder."""


def tiles_in(folder: Path, may_be_empty: bool = False, leave_out: Path | None = None) -> Contents:
    """Opens the tiles in a folder, skipping the prepared copies in the folder `leave_out`."""
    if not (folder.is_dir() or may_be_empty):
        raise TerrainError(f"the terrain folder {folder} does not exist")
    paths = sorted(folder.rglob("*"))
    if leave_out:
        paths = [
            path
            for path in paths
            if path.parent.absolute() != leave_out.absolute() or is_tile(path)
        ]
    by_grid: dict[object, Tile] = {}
    contents = Contents([], {})
    for tile in (open_tile(path) for path in paths if is_tile(path) and not path.is_dir()):
        grid = tile.north, tile.west, tile.lat_step, tile.lon_step, tile.rows, tile.columns
        if (first := by_grid.setdefault(grid, tile)) is not tile:
            reason = f"{first.path.relative_to(folder)} covers the same ground, but for its voids"
            contents.unused[str(tile.path.relative_to(folder))] = reason
        contents.tiles.append(tile)

    used = {tile.path for tile in contents.tiles}
    sidecars = {
        f"{stem}{suffix}".lower()
        for path in used
        for stem in (path, path.with_suffix(""))
        for suffix in _SIDECARS
    }
    for path in paths:
        name = path.relative_to(folder)
        is_hidden = any(part.startswith((".", "__MACOSX")) for part in name.parts)
        is_known = path in used or str(path).lower() in sidecars
        if not (is_hidden or is_known or (path.is_dir() and not path.is_symlink())):
            contents.unused[str(name)] = _why_unused(path)
    if not (contents.tiles or may_be_empty):
        others = list(contents.unused.items())[:MOST_NAMED]
        raise TerrainError(
            f"the terrain folder {folder} has no {', '.join(SUFFIXES)} tiles"
            + "".join(f"\n{name} is not used: {reason}" for name, reason in others)
        )
    return contents


def _why_unused(path: Path) -> str:
    if path.is_dir():
        return "it is a link to a folder; link each tile instead"
    if path.suffix.lower() in (".zip", ".gz", ".tar", ".tgz", ".7z"):
        return "it is an archive; unpack it"
    if path.suffix.lower() in (".img", ".dem", ".bil", ".asc", ".adf", ".vrt", ".dt1", ".dt2"):
        return "wsdb does not read its format; convert it to GeoTIFF with `gdal_translate`"
    return "it is not a terrain tile"
