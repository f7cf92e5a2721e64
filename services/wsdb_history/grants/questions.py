"""Packs what a device asked at a poll, exactly, so that its grant can be worked out again."""

from operator import attrgetter

import msgspec

from wsdb_events.v1.spectrum_pb2 import Grant

# They are stored in this order, after the position, so add one only at the end.
_FIELDS = (
    *("agl_m", "uncertainty_m", "controller", "serves_mode1_dbm", "max_eirp_dbm"),
    *("talks_to_portables", "has_capabilities", "withheld_by"),
)
_values_of, _encode = attrgetter("site.lat", "site.lon", *_FIELDS), msgspec.msgpack.Encoder().encode


def pack_question(grant: Grant) -> bytes:
    return _encode(_values_of(grant))


def unpack_question(packed: bytes) -> Grant:
    lat, lon, *values = msgspec.msgpack.decode(packed)
    return Grant(site={"lat": lat, "lon": lon}, **dict(zip(_FIELDS, values, strict=False)))
