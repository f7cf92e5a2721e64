"""A mobile radio's fence. Only this part of the client needs NumPy, pyproj and Shapely."""

from urllib.parse import quote

from wsdb_client.connection import Connection

try:
    import shapely

    from wsdb_geo.shapes.shape import Shape
except ModuleNotFoundError as error:
    message = f"a mobile radio needs {error.name}: install wsdb-client with its extra, [mobile]"
    raise ModuleNotFoundError(message, name=error.name) from error


def load_fence(connection: Connection, fence_id: str, saved_wkb: bytes | None = None) -> Shape:
    """The very boundary that the database measures."""
    if saved_wkb:
        return Shape(saved_wkb)
    feature = connection.rest(f"/v1/fences/{quote(fence_id, safe='')}")
    return Shape(shapely.geometry.shape(feature["geometry"]))
