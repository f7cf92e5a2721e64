"""Fences in the files that schools have."""

import io
import zipfile

import shapefile
import shapely
from pyproj import CRS, Transformer


def gpx(points, path="<trk><trkseg>{}</trkseg></trk>", tag="trkpt"):
    fixes = "".join(f'<{tag} lat="{lat}" lon="{lon}"><ele>9</ele></{tag}>' for lon, lat in points)
    return f'<gpx xmlns="http://www.topografix.com/GPX/1/1">{path.format(fixes)}</gpx>'


def shapefile_of(
    districts, crs="EPSG:4269", encoding="utf-8", leave_out=(), columns=("STATEFP", "GEOID", "NAME")
):
    """A zip like the Census Bureau's. `districts` has a polygon for each name and GEOID."""
    parts = {name: io.BytesIO() for name in ("shp", "shx", "dbf")}
    moved = Transformer.from_crs("EPSG:4269", crs, always_xy=True).transform
    with shapefile.Writer(**parts, encoding=encoding) as writer:
        for name in columns:
            writer.field(name, "C", 40)
        for (name, geoid), polygon in districts.items():
            rings = shapely.get_rings(shapely.orient_polygons(polygon, exterior_cw=True))
            writer.poly([list(zip(*moved(*ring.xy), strict=True)) for ring in rings])
            writer.record(geoid[:2], geoid, name)
    contents = {name: each.getvalue() for name, each in parts.items()}
    contents |= {"prj": CRS(crs).to_wkt("WKT1_ESRI"), "shp.iso.xml": "<a/>"}
    with zipfile.ZipFile(body := io.BytesIO(), "w") as archive:
        for suffix in contents.keys() - {*leave_out}:
            archive.writestr(f"tl_2026_unsd/tl_2026_unsd.{suffix}", contents[suffix])
    return body.getvalue()
