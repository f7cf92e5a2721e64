"""The form in which the history stores a fence: the steps between its vertices, compressed."""

import zlib

import msgspec
import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from wsdb_geo.shapes.shape import repaired

STEPS_IN_A_DEGREE = 1_000_000  # each about 10 cm
LEAST_BYTES_PACKED = 300
_PACKED = b"z"  # WKB, in which small fences and those of earlier releases are, starts with 0 or 1


def pack_fence(wkb: bytes) -> bytes:
    if len(wkb) < LEAST_BYTES_PACKED:
        return wkb
    kind, points, offsets = shapely.to_ragged_array([shapely.from_wkb(wkb)])
    steps = np.diff(np.rint(points.T * STEPS_IN_A_DEGREE), prepend=0).astype("<i4", order="C")
    # The steps are small, so their high bytes compress well once they are side by side.
    planes = steps.view(np.uint8).reshape(-1, 4).T.tobytes()
    parts = int(kind), [each.tolist() for each in offsets], planes
    return _PACKED + zlib.compress(msgspec.msgpack.encode(parts))


def is_packed(stored: bytes) -> bool:
    return stored.startswith(_PACKED)


def unpack_fence(stored: bytes) -> BaseGeometry:
    if not is_packed(stored):
        return shapely.from_wkb(stored)
    kind, offsets, planes = msgspec.msgpack.decode(zlib.decompress(stored[1:]))
    steps = np.frombuffer(planes, np.uint8).reshape(4, -1).T.copy().view("<i4").reshape(2, -1)
    points = steps.cumsum(axis=1).T / STEPS_IN_A_DEGREE
    ragged = shapely.GeometryType(kind), points.copy(), [np.array(each) for each in offsets]
    fence: BaseGeometry = shapely.from_ragged_array(*ragged)[0]
    return fence if fence.is_valid else repaired(fence)  # rounding can make close edges cross
