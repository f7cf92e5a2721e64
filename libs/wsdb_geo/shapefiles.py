"""One feature of a shapefile, such as a school district in a file of the Census Bureau's."""

import io
import struct
import warnings
from collections.abc import Mapping

import msgspec
import numpy as np
import shapefile
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from wsdb_geo.drawings import Drawing, Ring, add_geojson, chosen, listing, names_among

_UNREADABLE = (shapefile.ShapefileException, struct.error, LookupError, ProjError, UnicodeError)


def drawings_in_shapefile(parts: Mapping[str, bytes], feature: str | None) -> list[Drawing]:
    """`parts` are its files, by suffix. Each refusal is a ValueError with the reason."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return _read(parts, feature)
    except _UNREADABLE as error:
        raise ValueError(f"the shapefile is damaged: {str(error)[:200]}") from error


def _read(parts: Mapping[str, bytes], feature: str | None) -> list[Drawing]:
    files = {
        name: io.BytesIO(parts[f".{name}"]) for name in ("shp", "shx", "dbf") if f".{name}" in parts
    }
    reader = shapefile.Reader(**files, encoding=_encoding_of(parts), encodingErrors="replace")
    if "dbf" in files:
        names = {each.oid: names_among(each.as_dict()) for each in reader.iterRecords()}
    else:
        names = dict.fromkeys(range(len(reader)), ())
    numbers = list(names)
    if feature is not None:
        numbers = [numbers[each] for each in chosen(list(names.values()), feature)]
    elif len(set(names.values())) > 1:
        raise ValueError(
            f"the shapefile has {len(names):,} features. Name one as the feature:"
            f" {listing(names.values())}"
        )
    drawings = [
        add_geojson(Drawing(names[number]), msgspec.to_builtins(shape.__geo_interface__))
        for number in numbers
        if (shape := reader.shape(number)).points
    ]
    if projection := parts.get(".prj", b"").decode(errors="replace").strip("\ufeff \r\n"):
        _to_degrees(drawings, CRS.from_wkt(projection))
    elif max(map(abs, reader.bbox)) > 180:
        raise ValueError(
            "the shapefile is not in degrees, and has no .prj file to say what it is in"
        )
    return drawings


def _to_degrees(drawings: list[Drawing], crs: CRS) -> None:
    transformer = Transformer.from_crs(crs, "EPSG:4269", always_xy=True)  # NAD 83

    def moved(ring: Ring) -> Ring:
        return list(np.column_stack(transformer.transform(*np.array(ring).T[:2])).tolist())

    for drawing in drawings:
        drawing.polygons = [list(map(moved, rings)) for rings in drawing.polygons]
        drawing.lines = list(map(moved, drawing.lines))


def _encoding_of(parts: Mapping[str, bytes]) -> str:
    """Guesses the table's encoding. Census files before 2015 are in Latin-1, and do not say so."""
    table = parts.get(".dbf", b"")
    try:
        table[int.from_bytes(table[8:10], "little") :].decode()  # the rows, after the header
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"
